"""The table of scores by lead, and its short form that ends a run."""

import numpy as np
import pandas as pd

from kernel_ngrc.metrics.leads import LEVEL
from kernel_ngrc.report.rows import (
    Row,
    by_system,
    distinct_label,
    lead_unit,
    scored_rows,
    variables,
)
from kernel_ngrc.report.tables.render import BOLD, Table

_WORST = -99  # of the skills that are shown. That of a lost forecast has no end


def _long(group: list[Row]) -> pd.DataFrame:
    """Give a line for each row, variable and lead."""
    frames = []
    for row, scores in scored_rows(group):
        leads = range(1, len(scores["rmse"]) + 1)
        index = pd.MultiIndex.from_product([variables(row), leads], names=["variable", "lead"])
        columns = {name: values.T.ravel() for name, values in scores.items()}
        label = BOLD * row.recommended + distinct_label(row, group)
        frames.append(pd.DataFrame(row.key | columns | {"Model": label}, index).reset_index())
    frame = pd.concat(frames, ignore_index=True).replace([np.inf, -np.inf], np.nan)
    return frame[[*group[0].key, *frame.columns.drop(list(group[0].key))]]


def _some_leads(frame: pd.DataFrame, count: int) -> list[int]:
    """Choose the first lead, and so many more that are evenly spaced."""
    later = np.linspace(0, frame["lead"].max(), count + 1).round().astype(int).tolist()
    return sorted({1, *later} - {0})


def _note(frame: pd.DataFrame, row: Row) -> str:
    return f"{row.system_label}: leads are in {lead_unit(row)}. Starts: {frame['starts'].max():,}."


def _two_places(values: pd.Series) -> pd.Series:
    return values.clip(lower=_WORST).map("{:z.2f}".format, na_action="ignore").astype(object)


def skill(rows: list[Row]) -> Table:
    frames = []
    parts = []
    notes = []
    for group in by_system(rows):
        frame = _long(group)
        frames.append(frame.drop(columns="Model"))
        notes.append(_note(frame, group[0]))
        sure = (frame["skill_climatology"] > 0) & (frame["p_climatology"] <= LEVEL)
        frame = frame.assign(
            RMSE=frame["rmse"].astype(object),
            Correlation=_two_places(frame["correlation"]),
            Skill=_two_places(frame["skill_climatology"]) + np.where(sure, "\N{DAGGER}", ""),
        )
        # The CSV file has all the variables.
        shown = frame["variable"].isin(variables(group[0])[:12])
        frame = frame[shown & frame["lead"].isin(_some_leads(frame, 6))]
        cells = frame.melt(["variable", "Model", "lead"], ["RMSE", "Correlation", "Skill"], "Score")
        cells = cells.set_index(["Score", "variable", "Model", "lead"])["value"]
        wide = cells.unstack().reindex(cells.index.droplevel("lead").unique()).add_prefix("Lead ")
        wide = wide.reset_index().rename(columns={"variable": "Variable"})
        parts.append(wide.assign(System=group[0].system_label)[["System", *wide]])
    notes.append(
        "Skill is the share of the climatology's mean squared error that is saved, and \N{DAGGER} "
        "marks more than chance."
    )
    return Table(pd.concat(frames), parts, [" ".join(notes)])


def skill_overview(group: list[Row]) -> Table:
    """Show one system's skill at a few leads and over all, as a mean over its variables.

    A variable that the climatology gets exactly, such as a constant, has no skill to speak of.
    """
    frame = _long(group)
    frame["squares"] = frame["starts"] * frame["rmse"].fillna(np.inf) ** 2
    squares = frame.pivot_table("squares", ["Model", "variable"], "lead", "sum", sort=False)
    squares = squares[_some_leads(frame, 3)].add_prefix("Lead ").assign(All=squares.sum(axis=1))
    usual = squares.loc[frame["Model"].iloc[-1]]
    skills = 1 - squares.div(usual.where(usual > 0), level="variable")
    means = skills.clip(lower=_WORST).groupby("Model", sort=False).mean().apply(_two_places)
    note = "Skill: the share of the climatology's squared error that is saved."
    return Table([], [means.reset_index()], [f"{note} {_note(frame, group[0])}"])
