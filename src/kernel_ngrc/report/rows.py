"""A run as the tables and figures see it: the plan's description, and its files."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

from kernel_ngrc.report.render import Cell
from kernel_ngrc.steps.evaluate.skill_files import Skill
from kernel_ngrc.storage.files import read_json


@dataclass
class Row:
    system: str
    model: str
    selection: str
    system_label: str
    model_label: str
    estimator: str
    arguments: dict[str, Any] | None  # None if they were searched
    metrics: dict[str, Any]  # the settings
    folder: str
    true_law: dict[str, Any] = field(default_factory=dict, kw_only=True)  # as `Source` gives it
    skill_file: str = field(default="", kw_only=True)  # if it has hindcasts
    system_files: str = field(default="", kw_only=True)  # how the paths of those start

    @cached_property
    def measured(self) -> dict[str, Any]:
        return dict(read_json(Path(self.folder, "metrics.json")))

    @cached_property
    def choice(self) -> dict[str, Any]:
        if self.arguments is not None:
            return {"arguments": self.arguments}
        return dict(read_json(Path(self.folder).parent / "chosen.json"))

    @cached_property
    def law(self) -> dict[str, Any]:
        return dict(read_json(Path(self.folder, "law.json")))

    @cached_property
    def skill(self) -> Skill:
        return Skill.load(self.skill_file)

    def finding(self, subject: str) -> dict[str, Any]:
        """Read what its model says of its `exponents` or of its `bifurcation`."""
        return dict(read_json(Path(self.folder, f"{subject}.json")))

    def true_finding(self, subject: str) -> dict[str, Any]:
        return dict(read_json(f"{self.system_files}.{subject}.json"))

    @property
    def full_label(self) -> str:
        return f"{self.system_label}, {self.model_label} ({self.selection})"

    def name_cells(self, remark: str = "") -> list[Cell]:
        """Give the first cells of its line in a table, with any remark after the model's label."""
        model = Cell(self.model_label + remark, self.recommended)
        return [Cell(self.system_label), model, Cell(self.selection)]

    @property
    def recommended(self) -> bool:
        return self.estimator == "auto"

    @property
    def key(self) -> dict[str, str]:
        return {"system": self.system, "model": self.model, "selection": self.selection}


def by_system(rows: list[Any]) -> list[list[Any]]:
    return [list(group) for _, group in groupby(rows, key=lambda row: row.system)]
