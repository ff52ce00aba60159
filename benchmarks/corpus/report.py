"""Tables of the results: each task, each group, and one entrant against another."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.corpus.measures import MEASURES
from benchmarks.corpus.problem import Array

COLUMNS = ["group", "task", "entrant", "measure", "figure"]
COLUMNS += ["quantile_loss", "coverage", "coverage_low", "coverage_high"]
COLUMNS += ["width", "fit_seconds", "seconds", "failure"]
ROUNDING = 0.05  # by which rounding alone moves the log of some tasks' errors
DRIFT = 0.05  # by which a shared machine's speed differs between two runs, on all tasks alike
CONFIDENCE = 0.95
LOST = 1e6  # the ratio that counts for a forecast which failed or blew up
LISTED = 25  # a group with more tasks shows only its summary
DETAILED = 3  # forecasts, up to which each one's figure is shown


def table_of(results: list[dict[str, object]]) -> pd.DataFrame:
    return pd.DataFrame(results).reindex(columns=[*COLUMNS, "each"])


def _errors(rows: pd.DataFrame) -> pd.Series:
    """Turn figures into errors, of which less is better. That of a valid time is its inverse."""
    higher = rows["measure"].map(lambda name: MEASURES[name].higher_is_better)
    errors = rows["figure"].where(~higher.astype(bool), 1 / rows["figure"]).fillna(np.inf)
    return errors.set_axis(rows["task"])


def _log_ratios(ours: pd.Series, theirs: pd.Series) -> pd.Series:
    """Compare them on the tasks that both have."""
    ours, theirs = ours.align(theirs, "inner")
    ratios = (ours / theirs).where(ours != theirs, 1.0)
    return np.log(ratios.clip(1 / LOST, LOST))


class Difference(NamedTuple):
    """A geometric mean of ratios, and its interval."""

    ratio: float
    low: float
    high: float

    @classmethod
    def of(cls, logs: Array, shared: float = 0.0) -> "Difference":
        """Take Student's interval over the tasks, whose scatter is at least that of rounding.

        A `shared` error is one that all the tasks have alike, so more tasks do not lessen it.
        """
        count, share = len(logs), (1 + CONFIDENCE) / 2
        reach = stats.norm.ppf(share) * ROUNDING / np.sqrt(count)
        if count > 1:
            reach = max(reach, stats.t.ppf(share, count - 1) * stats.sem(logs))
        reach = np.hypot(reach, stats.norm.ppf(share) * shared)
        return cls(*np.exp(np.mean(logs) + np.array([0, -reach, reach])))

    def verdict(self, less: str, more: str) -> str:
        if self.high < 1:
            return less
        return more if self.low > 1 else "within chance"

    def __str__(self) -> str:
        return f"{self.ratio:#.3g} ({self.low:.3g} to {self.high:.3g})"


def comparison(table: pd.DataFrame, ours: str, theirs: str) -> pd.DataFrame:
    """Give, for each group that both entered, our errors and times over theirs."""
    found = []
    for group, rows in table.groupby("group", sort=False):
        pair = [rows[rows["entrant"] == entrant] for entrant in (ours, theirs)]
        errors = _log_ratios(*map(_errors, pair))
        if errors.empty:
            continue
        times = _log_ratios(*(own.set_index("task")["seconds"].dropna() for own in pair))
        error = Difference.of(errors.to_numpy())
        row = {"group": group, "tasks": len(errors), "error": str(error)}
        row["is"] = error.verdict("better", "WORSE")
        row["worst"] = f"{np.exp(errors.max()):.3g} on {errors.idxmax()}"
        row["ahead on"] = int((errors < -1e-5).sum())  # a stored result has six digits
        losses = _log_ratios(*(own.set_index("task")["quantile_loss"].dropna() for own in pair))
        if not losses.empty:
            row["quantile loss"] = f"{np.exp(losses.mean()):#.3g}"
        if not times.empty:
            time = Difference.of(times.to_numpy(), DRIFT)
            row |= {"time": str(time), "and is": time.verdict("faster", "SLOWER")}
        found.append(row)
    return pd.DataFrame(found)


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """Give each entrant's figures in each group. A mean of unlike measures would mean nothing."""
    found = []
    for (group, entrant), rows in table.groupby(["group", "entrant"], sort=False):
        row = {"group": group, "entrant": entrant, "tasks": len(rows)}
        figures = rows["figure"][np.isfinite(rows["figure"])]
        row["lost"] = len(rows) - len(figures)
        if rows["measure"].nunique() == 1 and len(figures):
            row |= {"geometric mean": stats.gmean(figures), "median": figures.median()}
        row |= {"coverage": rows["coverage"].mean(), "width": rows["width"].median()}
        found.append(row | {"seconds": rows["seconds"].sum()})
    return pd.DataFrame(found)


def tasks_of(rows: pd.DataFrame) -> pd.DataFrame:
    """Give one group's tasks: every entrant's figure, and more of the first entrant's."""
    entrants = rows["entrant"].unique()
    first = rows[rows["entrant"] == entrants[0]].set_index("task")
    figures = rows.pivot(index="task", columns="entrant", values="figure").loc[first.index]
    more = ["quantile_loss", "coverage", "width", "seconds"]
    shown = [first["measure"], figures[entrants], first[more]]

    def detail(each: object) -> str:
        few = isinstance(each, list) and 1 < len(each) <= DETAILED
        return ", ".join(f"{value:.3g}" for value in each) if few else ""

    return pd.concat([*shown, first["each"].map(detail).rename("")], axis=1).reset_index()


def _show(title: str, table: pd.DataFrame) -> None:
    text = table.to_string(index=False, na_rep="", float_format=lambda value: f"{value:.3g}")
    print(f"{title}\n{text}\n")


def show(table: pd.DataFrame) -> None:
    """Print it all. The first entrant is compared with each of the others."""
    for group, rows in table.groupby("group", sort=False):
        if rows["task"].nunique() <= LISTED:
            _show(group, tasks_of(rows))
    _show("Each group", summary(table))
    first, *others = table["entrant"].unique()
    for other in others:
        if not (compared := comparison(table, first, other)).empty:
            _show(f"{first} over {other}, with {CONFIDENCE:.0%} intervals", compared)
    for row in table.dropna(subset="failure").itertuples():
        print(f"{row.entrant} failed on {row.task}: {row.failure}")
