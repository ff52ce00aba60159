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
from kernel_ngrc.selection.defaults import DEFAULTS, searches_of_auto
from kernel_ngrc.selection.defaults.entry import Default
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
        return self.selection != "baseline" and any(own.may_have_law for own in self._estimators)

    @property
    def may_smooth(self) -> bool:
        return self.system.feedback and any(own.smooths for own in self._estimators)

    @property
    def may_have_exponents(self) -> bool:
        return self.system.feedback and self.selection != "baseline"

    @property
    def wants_exponents(self) -> bool:
        """Unasked, only `auto` has them, and only where they are cheap and may show chaos."""
        system = self.system
        if system.exponents is not None:
            return bool(system.exponents) and self.may_have_exponents
        dynamical = isinstance(system.source, Equations) or bool(system.lyapunov)
        return self.auto and dynamical and system.feedback and not system.roles.wide

    @property
    def swept(self) -> bool:
        """Whether `bifurcation` sweeps it. Of the default rows, that is only `auto`."""
        return bool(self.system.bifurcation) and not isinstance(self.given, Default)

    @property
    def system_files(self) -> Path:
        """The start of the names of its system's files."""
        return self.results / "data" / self.system_slug

    @property
    def default_searches(self) -> list[str]:
        """The names of the default searches among whose candidates it chooses."""
        if isinstance(self.given, Model):
            return []
        if isinstance(self.given, Default):
            return [self.given.name] if self.given.searched else []
        return [entry.name for entry in searches_of_auto(self.system.roles)]

    @property
    def searched(self) -> bool:
        return self.selection == "search" or bool(self.default_searches)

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
        own = self.given.horizon if isinstance(self.given, AutoModel) else None
        return own or self.system.selection.horizon

    @property
    def given_arguments(self) -> dict[str, Any]:
        """Its hyperparameters, if they are not searched."""
        return self.model.common | self.model.fixed_arguments if self.model else {}

    def describe(self) -> dict[str, Any]:
        """Say what tables and figures need to know of it, in plain values."""
        return {
            "system": self.system_name,
            "model": self.model_name,
            "selection": self.selection,
            "system_label": self.system.label or self.system_name,
            "model_label": self.given.label or _LABELS.get(self.model_name, self.model_name),
            "estimator": self.estimator,
            "arguments": None if self.searched else self.given_arguments,
            "metrics": self.system.metrics.model_dump(),
            "folder": str(self.folder),
            "system_files": str(self.system_files),
            "true_law": self.system.source.true_law(),
        }


def _rows(system: System) -> list[tuple[str, Model | AutoModel | Default, str]]:
    """List each row's name, model and selection, in the order of the tables."""
    rows: list[tuple[str, Model | AutoModel | Default, str]] = []
    models = system.usable_models
    for name, model in models.items():
        if isinstance(model, Model) and model.fixed is not None:
            rows.append((name, model, "fixed"))
    if not system.models:
        rows += [(default.name, default, "search") for default in system.default_models]
    for name, model in models.items():
        if isinstance(model, AutoModel) or model.search:
            rows.append((name, model, "search"))
    return rows + [(default.name, default, "baseline") for default in system.baseline_rows]


def list_runs(config: Config) -> Iterator[Run]:
    results = Path(config.results)
    for name, system_slug in slugs(config.systems).items():
        system = config.systems[name]
        rows = _rows(system)
        model_slugs = slugs(dict.fromkeys(model_name for model_name, _, _ in rows))
        for model_name, model, selection in rows:
            slug = model_slugs[model_name]
            yield Run(name, system_slug, system, model_name, slug, model, selection, results)
