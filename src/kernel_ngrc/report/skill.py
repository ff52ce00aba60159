"""The table of scores by lead, and its short form that ends a run."""

from collections.abc import Iterator
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.metrics.leads import LEVEL
from kernel_ngrc.report.render import Cell, Table, number
from kernel_ngrc.report.rows import Row, by_system

_SHOWN_LEADS, _SHOWN_VARIABLES = 6, 12  # the CSV file has them all
_WORST = -99  # of the skills that are shown. That of a lost forecast has no end
_SHOWN = {"rmse": "RMSE", "correlation": "Correlation", "skill_climatology": "Skill"}


class Line(NamedTuple):
    """A row's scores, or those of the climatology."""

    key: dict[str, str]
    label: str
    scores: dict[str, Array]
    recommended: bool = False

    @property
    def baseline(self) -> bool:
        return self.key["selection"] == "baseline"


def lines_of(group: list[Row]) -> list[Line]:
    """List one system's rows and its climatology, each compared with any linear baseline too."""
    first, names = group[0], [row.model for row in group]
    linear = [
        row.skill.losses for row in group if (row.model, row.selection) == ("linear", "baseline")
    ]
    key = first.key | {"model": "climatology", "selection": "baseline"}
    found = [
        (
            Line(
                row.key,
                row.model_label + (f" ({row.selection})" if names.count(row.model) > 1 else ""),
                row.skill.scores,
                row.recommended,
            ),
            row.skill.losses,
        )
        for row in group
    ]
    found.append(
        (Line(key, "Climatology", first.skill.climatology), first.skill.climatology_losses)
    )
    return [
        line._replace(scores=line.scores | losses.against(linear[0], "linear")) if linear else line
        for line, losses in found
    ]


def _spread_leads(count: int, most: int) -> list[int]:
    return sorted(
        {1, *np.linspace(0, count, min(most, count + 1)).round().astype(int)[1:].tolist()} - {0}
    )


def _number(value: Any) -> float | None:
    return value.item() if isfinite(value) else None


def _records(line: Line, variables: list[str]) -> Iterator[dict[str, Any]]:
    leads = len(line.scores["rmse"])
    for place, variable in enumerate(variables):
        for lead in range(leads):
            scores = {name: _number(values[lead, place]) for name, values in line.scores.items()}
            yield line.key | {"variable": variable, "lead": lead + 1} | scores


def _cell(line: Line, score: str, lead: int, place: int) -> Cell:
    value = _number(line.scores[score][lead - 1, place])
    if score == "rmse" or value is None:
        return Cell(number(value))
    sure = (
        score.startswith("skill")
        and value > 0
        and line.scores["p_climatology"][lead - 1, place] <= LEVEL
    )
    return Cell(f"{max(value, _WORST):z.2f}" + "\N{DAGGER}" * bool(sure))


def skill(rows: list[Row]) -> Table:
    groups, records, cells, notes = by_system(rows), [], [], []
    leads = _spread_leads(
        max((len(row.skill.scores["rmse"]) for row in rows), default=0), _SHOWN_LEADS + 1
    )
    for group in groups:
        first, lines = group[0], lines_of(group)
        variables, (count, _) = first.skill.variables, first.skill.scores["rmse"].shape
        records += [record for line in lines for record in _records(line, variables)]
        for place, variable in enumerate(variables[:_SHOWN_VARIABLES]):
            for score, label in _SHOWN.items():
                for line in lines:
                    names = [
                        Cell(first.system_label),
                        Cell(variable),
                        Cell(label),
                        Cell(line.label, line.recommended),
                    ]
                    shown = (
                        _cell(line, score, k, place) if k <= count else Cell("") for k in leads
                    )
                    cells.append([*names, *shown])
        notes.append(f"{first.system_label}: {_starts(first)}, and leads in {first.skill.unit}.")
    notes.append(
        "Skill is the share of the climatology's mean squared error that is saved, and \N{DAGGER} "
        "marks more than chance. The CSV file has every lead, further scores, and the skill over "
        "persistence and the linear baseline."
    )
    header = ["System", "Variable", "Score", "Model", *(f"Lead {lead}" for lead in leads)]
    return Table(records, header, cells, 4, [" ".join(notes)])


def _starts(row: Row) -> str:
    count = row.skill.scores["starts"].max()
    return "1 start" if count == 1 else f"{count:,} starts"


def _mean_skill(scores: dict[str, Array], usual: dict[str, Array], leads: slice) -> str:
    """Pool the squared errors of those leads, and average the skills of the variables.

    A variable that the climatology gets exactly, such as a constant, has no skill to speak of.
    """
    counts = scores["starts"][leads]
    with np.errstate(over="ignore", invalid="ignore"):
        ours, theirs = (
            np.sum(counts * own["rmse"][leads] ** 2, axis=0, where=counts > 0)
            for own in (scores, usual)
        )
        skills = 1 - ours[theirs > 0] / theirs[theirs > 0]
    if np.isnan(skills).all():
        return number(None)
    return f"{np.fmax(skills, _WORST).mean():z.2f}"


def skill_overview(group: list[Row]) -> Table:
    """Show one system's RMSE at a few leads. Several variables have only their skill in common."""
    first, cells = group[0], []
    variables, usual = first.skill.variables, first.skill.climatology
    leads, lone = _spread_leads(len(usual["rmse"]), 4), len(variables) == 1
    for line in lines_of(group):
        if lone:
            texts = [number(_number(line.scores["rmse"][lead - 1, 0])) for lead in leads]
        else:
            texts = [_mean_skill(line.scores, usual, slice(lead - 1, lead)) for lead in leads]
        texts.append(_mean_skill(line.scores, usual, slice(None)))
        names = [Cell(first.system_label), Cell(line.label, line.recommended)]
        cells.append([*names, Cell(line.key["selection"]), *map(Cell, texts)])
    what = f"mean skill of {len(variables):,} variables"
    if lone:
        what = f"RMSE of {variables[0]}"
    notes = [
        f"The {what} at leads in {first.skill.unit}, from {_starts(first)}.",
        "Skill is the share of the climatology's squared error that is saved, over all the leads.",
    ]
    if any(row.recommended for row in group):
        notes.insert(0, "* Recommended, from the training data alone.")
    header = ["System", "Model", "Selection", *(f"Lead {lead}" for lead in leads), "Skill"]
    return Table([], header, cells, 3, notes)
