"""A study's results in one place: each row's, and what they amount to over the repeats."""

from dataclasses import dataclass
from math import inf, isfinite
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.metrics.leads import LEVEL, Lead, compare_all, median_interval
from kernel_ngrc.metrics.table import RANKING_METRICS, SHOWN_METRICS
from kernel_ngrc.storage.files import PathLike, read_json


def higher_is_better(metric: str) -> bool:
    return SHOWN_METRICS[metric].best == "high"


class Estimate(NamedTuple):
    """One metric of one model in one setting. A value is None if failures make it infinite."""

    median: float | None
    low: float | None
    high: float | None
    is_lower_bound: bool  # some forecast that bears on the median was still valid at its end
    ahead_of: dict[str, float]  # the adjusted p-value of its lead over each model, by name

    @property
    def sure_leads(self) -> list[str]:
        return [name for name, p_value in self.ahead_of.items() if p_value <= LEVEL]


@dataclass
class Entry:
    """One model in one setting."""

    values: dict[str, Any]  # of the varied keys
    model: str
    selection: str
    name: str  # that and the label have its selection too, if the model has two rows
    label: str
    recommended: bool
    measured: list[dict[str, Any]]  # in each repeat, as the next two are
    choices: list[dict[str, Any]]
    data: list[str]
    estimates: dict[str, Estimate]

    def count(self, status: str) -> int:
        return sum(measured["status"] == status for measured in self.measured)

    def readings(self, metric: str, suffix: str = "") -> list[Any]:
        """Read a metric in each repeat. Where no noise was added, the data are clean already."""
        plain = metric.removesuffix("_clean")
        return [row.get((metric if metric in row else plain) + suffix) for row in self.measured]

    def scores(self, metric: str) -> Array:
        """Read it with the worst possible value for a repeat that has none."""
        worst = 0.0 if higher_is_better(metric) else inf
        return np.array([worst if value is None else value for value in self.readings(metric)])


@dataclass
class Summary:
    system: str
    label: str
    overlapping: bool  # whether the repeats share their data
    settings: list[list[Entry]]
    tested: list[str] | None = None  # the metrics that were asked for

    @property
    def entries(self) -> list[Entry]:
        return [entry for setting in self.settings for entry in setting]

    @property
    def keys(self) -> list[str]:
        return list(self.settings[0][0].values)

    @property
    def repeats(self) -> int:
        return len(self.settings[0][0].measured)

    @property
    def metrics(self) -> list[str]:
        """Those that some row has. If every row has failed, one is kept to show that."""
        rows = [measured for entry in self.entries for measured in entry.measured]
        wanted = self.tested or RANKING_METRICS
        found = [name for name in wanted if any(row.get(name) is not None for row in rows)]
        return found or ["nmse"]

    @property
    def time_units(self) -> list[str]:
        units = (row.get("valid_time_unit") for entry in self.entries for row in entry.measured)
        return list(dict.fromkeys(filter(None, units)))

    @property
    def headline(self) -> str:
        """The metric that tells the most: valid time under chaos, or else an error."""
        wanted = ["mase", "nmse"]
        if "Lyapunov times" in self.time_units:
            wanted = ["valid_time_median_clean", "valid_time_median", *wanted]
        metrics = self.metrics
        return next((name for name in self.tested or wanted if name in metrics), metrics[0])

    def to_plain(self) -> dict[str, Any]:
        return vars(self) | {"settings": [list(map(vars, setting)) for setting in self.settings]}

    @classmethod
    def load(cls, path: PathLike) -> Self:
        plain = read_json(path)
        settings = [[Entry(**entry) for entry in setting] for setting in plain["settings"]]
        summary = cls(**plain | {"settings": settings})
        for entry in summary.entries:
            entry.estimates = {name: Estimate(*fields) for name, fields in entry.estimates.items()}
        return summary


def summarize(study: dict[str, Any], folder: Path) -> Summary:
    """Read the results of a study that the plan describes, and compare its models."""
    settings = [_entries(setting, folder) for setting in study["settings"]]
    summary = Summary(
        study["system"], study["label"], study["overlapping"], settings, study.get("tested")
    )
    metrics = summary.metrics
    cases = [(setting, name) for setting in settings for name in metrics if _applies(name, setting)]
    leads = compare_all([_losses(entries, metric) for entries, metric in cases])
    for (entries, metric), found in zip(cases, leads, strict=True):
        for place, entry in enumerate(entries):
            its_leads = [lead for lead in found if lead.ahead == place]
            entry.estimates[metric] = _estimate(entry, metric, its_leads, entries)
    return summary


def _entries(setting: dict[str, Any], folder: Path) -> list[Entry]:
    entries, names = [], [row["model"] for row in setting["models"]]
    for row in setting["models"]:
        results = [read_json(folder / path)[place] for path, place in row["results"]]
        suffix = f" ({row['selection']})" if names.count(row["model"]) > 1 else ""
        entry = Entry(
            values=setting["values"],
            model=row["model"],
            selection=row["selection"],
            name=row["model"] + suffix,
            label=row["label"] + suffix,
            recommended=row["recommended"],
            measured=[result["measured"] for result in results],
            choices=[result["choice"] for result in results],
            data=setting["data"],
            estimates={},
        )
        entries.append(entry)
    return entries


def _applies(metric: str, entries: list[Entry]) -> bool:
    """Tell a metric that these data do not have from one that all the models failed at."""
    if any(value is not None for entry in entries for value in entry.readings(metric)):
        return True
    rows = (measured for entry in entries for measured in entry.measured)
    return not any(row["status"] == "ok" and row.get("bounded_share", 1) == 1 for row in rows)


def _losses(entries: list[Entry], metric: str) -> Array:
    scores = np.array([entry.scores(metric) for entry in entries])
    return -scores if higher_is_better(metric) else scores


def _estimate(entry: Entry, metric: str, leads: list[Lead], entries: list[Entry]) -> Estimate:
    scores = entry.scores(metric)
    median, low, high = (value if isfinite(value) else None for value in median_interval(scores))
    middle = np.sort(scores)[len(scores) // 2]
    bounds = np.array(entry.readings(metric, "_is_lower_bound"), bool)
    ahead_of = {entries[lead.behind].name: lead.p_value for lead in leads}
    return Estimate(median, low, high, bool(bounds[scores <= middle].any()), ahead_of)
