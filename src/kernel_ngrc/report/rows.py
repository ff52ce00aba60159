"""A row as the tables and figures see it: the plan's description, and its results."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.metrics.evaluation import Rollouts
from kernel_ngrc.storage.archive import load_record
from kernel_ngrc.storage.files import read_json

_load_dataset = cache(Dataset.load)


@dataclass(kw_only=True)
class Row:
    system: str
    model: str
    selection: str
    system_label: str
    model_label: str
    estimator: str
    metrics: dict[str, Any]  # the settings
    verified: bool  # whether it has hindcasts
    true_law: dict[str, Any]  # as `Source` gives it
    folder: str
    data_file: str
    measured: dict[str, Any]  # the content of metrics.json
    choice: dict[str, Any]  # and of fit.json
    # Only a study's rows have these:
    repeat: int = 0
    setting: int = 0  # its place among the study's
    values: dict[str, Any] = field(default_factory=dict)  # of the varied keys
    overlapping: bool = False  # whether the repeats share their data

    @cached_property
    def data(self) -> Dataset:
        return _load_dataset(self.data_file)

    @cached_property
    def rollouts(self) -> Rollouts:
        """Leave out the bounds from the starts, which are large and have been scored already."""
        return load_record(Path(self.folder, "rollouts.npz"), Rollouts, without="bounds")

    def findings(self, subject: str) -> tuple[dict[str, Any], dict[str, Any]]:
        """Read the `exponents` or the `bifurcation` of its model, and those of the equations."""
        true = Path(self.data_file).with_suffix(f".{subject}.json")
        return read_json(Path(self.folder, f"{subject}.json")), read_json(true)

    @property
    def recommended(self) -> bool:
        return self.estimator == "auto"

    @property
    def key(self) -> dict[str, str]:
        return {"system": self.system, "model": self.model, "selection": self.selection}

    @property
    def label(self) -> str:
        """Its model's label, which says so if that is not quite the paper's estimator."""
        arguments = self.choice.get("arguments", {})
        if self.model in ("ngrc", "polynomial", "volterra") and not self.repeat:
            if arguments.get("decays"):
                return f"{self.model_label}, smoothed features"
            if "landmarks" in self.measured.get("fit", ""):
                return f"{self.model_label}, {arguments['landmarks']:,} landmarks"
        return self.model_label

    @property
    def full_label(self) -> str:
        return f"{self.system_label}, {self.model_label} ({self.selection})"

    @property
    def status_remark(self) -> str:
        return "" if self.measured["status"] == "ok" else f" ({self.measured['status']})"


SomeRow = TypeVar("SomeRow", bound=Row)


def load_rows(described: list[dict[str, Any]], parts: Sequence[str]) -> list[Row]:
    """Read the rows of single systems, and then those in the `parts` of any studies."""
    rows = [
        Row(
            **own,
            measured=read_json(Path(own["folder"], "metrics.json")),
            choice=read_json(Path(own["folder"], "fit.json")),
        )
        for own in described
    ]
    for study in by_system([Row(**own) for part in parts for own in read_json(part)]):
        rows += sorted(study, key=lambda row: (row.setting, row.repeat))
    return rows


def by_system(rows: Sequence[SomeRow]) -> list[list[SomeRow]]:
    return [list(group) for _, group in groupby(rows, key=lambda row: row.system)]


def distinct_label(row: Row, group: Sequence[Row]) -> str:
    """Label a row among those of its system, with its selection if its model has two."""
    twice = any(other.model == row.model and other.selection != row.selection for other in group)
    return f"{row.label} ({row.selection})" if twice else row.label


def shown_metrics(group: Sequence[Row]) -> list[str]:
    """Choose the metrics that suit a system, unless its config has. The most telling is first."""
    first = group[0]
    if given := first.metrics["shown"]:
        return list(given)
    units = {row.measured.get("valid_time_unit") for row in group} - {None}
    if "Lyapunov times" in units:
        names = ["valid_time_median", "one_step_nmse", "nrmse", "psde", "w1", "spatial_error"]
    elif first.verified:
        names = ["mase", "one_step_nmse", "coverage"]
    elif units:
        names = ["nrmse", "one_step_nmse", "valid_time_median", "mase", "coverage"]
    else:
        names = ["nmse", "nrmse", "coverage"]
    return [f"{names[0]}_clean", *names]


# The paper's own values. They feed the comparison table and figure, and nothing else.


def published(row: Row) -> dict[str, float]:
    """Give those of the paper's row with the same names, by metric."""
    import pandas as pd  # slow to import, and most figures do without it

    table = pd.read_csv(Path(__file__).with_name("published.csv"), comment="#", index_col=[0, 1])
    return dict(table.reindex([(row.system, row.model)]).iloc[0].dropna())


# The scores by lead of a system's rows, beside those of its climatology.


def scored_rows(group: list[SomeRow]) -> list[tuple[SomeRow, dict[str, Array]]]:
    """List the rows and the climatology, each compared with any linear baseline too."""
    skills = [(row, skill) for row in group if (skill := row.rollouts.skill)]
    found = [(row, skill.scores, skill.losses) for row, skill in skills]
    first, skill = skills[0]
    names = {"model": "climatology", "model_label": "Climatology", "selection": "baseline"}
    usual = replace(first, **names, estimator="")  # type: ignore[arg-type]
    found.append((usual, skill.climatology, skill.climatology_losses))
    for row, _, linear in list(found):
        if (row.model, row.selection) == ("linear", "baseline"):
            return [
                (row, scores | losses.against(linear, "linear")) for row, scores, losses in found
            ]
    return [(row, scores) for row, scores, _ in found]


def variables(row: Row) -> list[str]:
    """Name what is scored. The cells of a map are pooled into one."""
    data = row.data
    return [data.grid.name] if data.grid else [data.names[column] for column in data.targets]


def lead_unit(row: Row) -> str:
    timeline = row.data.timeline
    return timeline.unit if timeline.step == 1 else f"steps of {timeline.step:g} {timeline.unit}"
