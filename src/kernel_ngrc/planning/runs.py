"""The runs that a config asks for, and where their files go."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from math import ceil
from pathlib import Path
from typing import Any

from kernel_ngrc.config.model import AutoModel, Model
from kernel_ngrc.config.system import Row, System
from kernel_ngrc.selection.defaults import Default, find_estimator
from kernel_ngrc.sources.simulated import Equations

SLUG = r"[A-Za-z0-9][A-Za-z0-9_-]*"


def slugs(names: Iterable[str]) -> dict[str, str]:
    """Choose a file name for each name: itself if that is safe everywhere, or one with a hash."""
    names = list(names)
    folded = [name.lower() for name in names]  # some file systems ignore case

    def slug(name: str) -> str:
        safe = re.fullmatch(SLUG, name) and len(name) <= 60
        if safe and folded.count(name.lower()) == 1:
            return name
        stem = re.sub("[^A-Za-z0-9]+", "_", name).strip("_")[:40] or "name"
        return f"{stem}-{sha256(name.encode()).hexdigest()[:8]}"

    return {name: slug(name) for name in names}


@dataclass(frozen=True, eq=False)
class Run:
    """One row of the tables."""

    system_name: str
    system: System
    row: Row
    folder: Path  # runs/<system>/<model>/<selection>

    @property
    def slugs(self) -> dict[str, str]:
        """Its wildcards."""
        return dict(zip(["system", "model", "selection"], self.folder.parts[-3:], strict=True))

    @property
    def data_file(self) -> Path:
        return self.folder.parents[3] / "data" / f"{self.slugs['system']}.npz"

    @property
    def model(self) -> Model | None:
        """Its section of the config, unless it is `auto` or a default row."""
        return self.row.model if isinstance(self.row.model, Model) else None

    @property
    def auto(self) -> bool:
        return isinstance(self.row.model, AutoModel)

    @property
    def baseline(self) -> bool:
        return self.row.selection == "baseline"

    @property
    def estimator(self) -> str:
        given = self.row.model
        return given.estimator.name if isinstance(given, Default) else given.estimator

    @property
    def method(self) -> str:
        """How its hyperparameters are found, as steps/training.py names it."""
        given = self.row.model
        if isinstance(given, Default):
            return "default" if given.entries else "given"
        if isinstance(given, AutoModel):
            return "auto"
        if self.row.selection == "fixed":
            return "given"
        return "spelled_out" if given.search else "default"

    @property
    def shares(self) -> int:
        """The number of jobs that score its grid. It follows from the config, never the machine."""
        if not (self.model and self.model.search):
            return 1
        jobs = ceil(len(self.model.candidates) / self.system.selection.job_size)
        return min(jobs, len(self.model.structures))

    @property
    def user_files(self) -> list[Path]:
        """Those that define its model."""
        return self.model.files() if self.model else []

    @property
    def has_long_run(self) -> bool:
        return self.system.feedback and not self.baseline

    @property
    def wants_exponents(self) -> bool:
        """Unasked, only `auto` has them, and only where they are cheap and may show chaos."""
        system = self.system
        if system.exponents is not None:
            return bool(system.exponents) and self.has_long_run
        dynamical = isinstance(system.source, Equations) and not system.source.stochastic
        wanted = self.auto and (dynamical or bool(system.lyapunov))
        return wanted and self.has_long_run and not system.roles.wide

    @cached_property
    def forecast_files(self) -> list[str]:
        """The names of the files that the rule `rollout` writes in its folder."""
        system = self.system
        lawful = self.auto
        smooths = self.auto
        if self.model or (system.source.true_law() and not (self.auto or self.baseline)):
            kind = find_estimator(self.estimator)
            lawful = kind.may_have_law
            smooths = kind.smooths
        wanted = {
            "rollouts.npz": True,
            "forecast.csv": True,
            "interval.csv": self.auto,
            "future.csv": system.future,
            "future_interval.csv": system.future and self.auto,
            "future.nc": system.future and system.gridded,
            "hindcasts.nc" if system.gridded else "hindcasts.csv": system.verified,
            "scores_by_series.csv": system.verified and system.may_have_several_tests,
            "equations.yaml": lawful and not system.gridded,
            "smoothed.csv": smooths and system.feedback and not system.gridded,
        }
        return [name for name in wanted if wanted[name]]

    def describe(self) -> dict[str, Any]:
        """Say what tables and figures need to know of it, in plain values."""
        return {
            "system": self.system_name,
            "model": self.row.name,
            "selection": self.row.selection,
            "system_label": self.system.label or self.system_name,
            "model_label": self.row.label,
            "estimator": self.estimator,
            "metrics": self.system.metrics.model_dump(),
            "verified": self.system.verified,
            "true_law": self.system.source.true_law(),
            "folder": str(self.folder),
            "data_file": str(self.data_file),
        }


def runs_of(name: str, system: System, folder: Path) -> list[Run]:
    """List a system's rows, whose files lie under that folder."""
    rows = system.rows
    model_slugs = slugs(dict.fromkeys(row.name for row in rows))
    return [Run(name, system, row, folder / model_slugs[row.name] / row.selection) for row in rows]
