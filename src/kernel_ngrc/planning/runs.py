"""The runs that a config asks for, and where their files go."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from hashlib import sha256
from math import ceil
from pathlib import Path
from typing import Any

from kernel_ngrc.config.model import AutoModel, Model
from kernel_ngrc.config.root import Config
from kernel_ngrc.config.system import System
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.estimators.user_class import is_user_class
from kernel_ngrc.selection.defaults import DEFAULTS, Default
from kernel_ngrc.sources.simulated import Equations

SLUG = r"[A-Za-z0-9][A-Za-z0-9_-]*"
_LONGEST_SLUG = 60
_LABELS = {default.name: default.label for default in DEFAULTS} | {"auto": "Auto"}


def slugs(names: Iterable[str]) -> dict[str, str]:
    """Choose a file name for each name: itself if that is safe everywhere, or one with a hash."""
    names = list(names)
    folded = [name.lower() for name in names]  # some file systems ignore case

    def slug(name: str) -> str:
        safe = re.fullmatch(SLUG, name) and len(name) <= _LONGEST_SLUG
        if safe and folded.count(name.lower()) == 1:
            return name
        stem = re.sub("[^A-Za-z0-9]+", "_", name).strip("_")[:40] or "name"
        return f"{stem}-{sha256(name.encode()).hexdigest()[:8]}"

    return {name: slug(name) for name in names}


@dataclass(frozen=True, eq=False)
class Run:
    """One row of the tables."""

    system_name: str
    system_slug: str
    system: System
    model_name: str
    model_slug: str
    given: Model | AutoModel | Default  # by the config, or by default
    selection: str  # fixed, search or baseline
    results: Path

    @property
    def search_folder(self) -> Path:
        return self.results / "runs" / self.system_slug / self.model_slug

    @property
    def folder(self) -> Path:
        return self.search_folder / self.selection

    @property
    def model(self) -> Model | None:
        """Its section of the config, if that gives hyperparameters or their grids."""
        return self.given if isinstance(self.given, Model) else None

    @property
    def label(self) -> str:
        return self.given.label or _LABELS.get(self.model_name, self.model_name)

    @property
    def auto(self) -> bool:
        return isinstance(self.given, AutoModel)

    @property
    def estimator(self) -> str:
        if isinstance(self.given, Default):
            return self.given.estimator.name
        return self.given.estimator

    @property
    def _estimators(self) -> list[type[Estimator]]:
        """The estimators that may answer for it."""
        if isinstance(self.given, Model):
            return [self.given.kind]
        entries = [self.given] if isinstance(self.given, Default) else self.system.defaults.values()
        return [entry.estimator for entry in entries]

    @property
    def may_have_law(self) -> bool:
        return (
            self.open_to_analysis
            and not self.gridded
            and any(estimator.may_have_law for estimator in self._estimators)
        )

    @property
    def may_smooth(self) -> bool:
        return self.system.feedback and any(estimator.smooths for estimator in self._estimators)

    @property
    def model_files(self) -> list[Path]:
        return self.model.files() if self.model else []

    @property
    def open_to_analysis(self) -> bool:
        """Whether its dynamics are worth studying."""
        return self.selection != "baseline"

    @property
    def may_have_exponents(self) -> bool:
        return self.system.feedback and self.open_to_analysis

    @property
    def wants_exponents(self) -> bool:
        """Unasked, only `auto` has them, and only where they are cheap and may show chaos."""
        system = self.system
        if system.exponents is not None:
            return bool(system.exponents) and self.may_have_exponents
        dynamical = isinstance(system.source, Equations) or bool(system.lyapunov)
        return self.auto and dynamical and system.feedback and not system.roles.wide

    @property
    def wants_largest_exponent(self) -> bool:
        """The user's class may be slow to step, so it has one only if exponents are asked for."""
        return self.wants_exponents if is_user_class(self.estimator) else self.open_to_analysis

    @property
    def swept(self) -> bool:
        """Whether `bifurcation` sweeps it. Of the default rows, that is only `auto`."""
        listed = not isinstance(self.given, Default)
        return bool(self.system.bifurcation) and listed and self.open_to_analysis

    @property
    def gridded(self) -> bool:
        return bool(self.system.size and self.system.size.gridded)

    @property
    def skill_file(self) -> str:
        """The file of its scores by lead, or nothing if it has none."""
        name = "map_skill.npz" if self.gridded else "skill.npz"
        return str(self.folder / name) if self.system.verified else ""

    @property
    def system_files(self) -> Path:
        """The start of the names of its system's files."""
        return self.results / "data" / self.system_slug

    @property
    def searched(self) -> bool:
        if isinstance(self.given, Default):
            return bool(self.given.entries)
        return self.selection == "search"

    @property
    def parts(self) -> int:
        """The number of jobs that validate it. It follows from the config, never the machine."""
        if not self.searched:
            return 0
        if not self.model:
            return 1
        jobs = ceil(len(self.model.candidates) / self.system.selection.job_size)
        return min(jobs, len(self.model.structures))

    @property
    def horizon(self) -> int | None:
        """The steps of the forecasts that rank its candidates, if the config sets them."""
        given = self.given.horizon if isinstance(self.given, AutoModel) else None
        return given or self.system.selection.horizon

    @property
    def given_arguments(self) -> dict[str, Any]:
        """Its hyperparameters, if they are not searched."""
        if isinstance(self.given, Default) and self.given.corrects:
            return {"prior": self.system.given_prior}
        return self.model.common | self.model.fixed_arguments if self.model else {}

    def describe(self) -> dict[str, Any]:
        """Say what tables and figures need to know of it, in plain values."""
        return {
            "system": self.system_name,
            "model": self.model_name,
            "selection": self.selection,
            "system_label": self.system.label or self.system_name,
            "model_label": self.label,
            "estimator": self.estimator,
            "arguments": None if self.searched else self.given_arguments,
            "metrics": self.system.metrics.model_dump(),
            "folder": str(self.folder),
            "system_files": str(self.system_files),
            "skill_file": self.skill_file,
            "true_law": self.system.source.true_law(),
        }


def runs_of(name: str, slug: str, system: System, results: Path) -> Iterator[Run]:
    rows = system.rows
    model_slugs = slugs(dict.fromkeys(model_name for model_name, _, _ in rows))
    for model_name, model, selection in rows:
        model_slug = model_slugs[model_name]
        yield Run(name, slug, system, model_name, model_slug, model, selection, results)


def list_runs(config: Config) -> Iterator[Run]:
    """List the rows of the systems that are no studies."""
    system_slugs = slugs(config.systems)
    for name, system in config.single_systems.items():
        yield from runs_of(name, system_slugs[name], system, Path(config.results))
