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
from kernel_ngrc.selection.defaults import DEFAULTS, searches

SLUG = r"[A-Za-z0-9][A-Za-z0-9_-]*"
_LABELS = {name: name.capitalize() for name in [*DEFAULTS, "auto"]} | {
    "ngrc": "NG-RC",
    "local": "Local NG-RC",
}


def slugs(names: Iterable[str]) -> dict[str, str]:
    """A file name for each name: itself if that is safe everywhere, or else one with a hash."""
    names = list(names)
    folded = [name.lower() for name in names]  # some file systems ignore case

    def slug(name: str) -> str:
        if re.fullmatch(SLUG, name) and len(name) <= 60 and folded.count(name.lower()) == 1:
            return name
        stem = re.sub("[^A-Za-z0-9]+", "_", name).strip("_")[:40] or "name"
        return f"{stem}-{sha256(name.encode()).hexdigest()[:8]}"

    return {name: slug(name) for name in names}


@dataclass(frozen=True, eq=False)
class Run:
    """One row of the tables. `given` is None for a default model or a baseline."""

    system_name: str
    system_slug: str
    system: System
    model_name: str
    model_slug: str
    given: Model | AutoModel | None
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
        """If the config gives its hyperparameters or their grids."""
        return self.given if isinstance(self.given, Model) else None

    @property
    def auto(self) -> bool:
        return isinstance(self.given, AutoModel)

    @property
    def estimator(self) -> str:
        return (
            self.given.estimator if self.given else self.system.defaults[self.model_name].estimator
        )

    @property
    def defaults(self) -> list[str]:
        """The default searches that it draws on."""
        names = searches(self.system.roles)
        return names * self.auto if self.given else [self.model_name] * (self.model_name in names)

    @property
    def searched(self) -> bool:
        return self.selection == "search" or bool(self.defaults)

    @property
    def parts(self) -> int:
        """The jobs of its search. Their number follows from the config, never from the machine."""
        if not self.model:
            return len(self.defaults)
        jobs = ceil(len(self.model.candidates) / self.system.selection.job_size)
        return min(jobs, len(self.model.structures))

    @property
    def shares(self) -> list[Path]:
        """Where those jobs write, less the suffix. Beside the default rows, `auto` takes theirs."""
        own = [self.search_folder / "cv" / str(part) for part in range(self.parts * self.searched)]
        if self.auto and not self.system.models:
            for part, name in enumerate(self.defaults):
                if name in self.system.default_models + self.system.baseline_names:
                    own[part] = self.search_folder.with_name(name) / "cv/0"
        return own

    @property
    def scorer(self) -> dict[str, Any]:
        """The arguments of the `Scorer` that ranks its candidates."""
        selection = self.system.selection
        score = selection.score or ("mse" if self.model else "horizons")
        horizon = getattr(self.given, "horizon", None) or selection.horizon
        settings = self.system.metrics.valid_time.model_dump() if score == "valid_time" else {}
        return {"score": score, "starts": selection.starts, "horizon": horizon} | settings

    @property
    def given_arguments(self) -> dict[str, Any]:
        """Its hyperparameters, if they are not searched."""
        return self.model.common | self.model.fixed_arguments if self.model else {}

    def describe(self) -> dict[str, Any]:
        """What tables and figures need to know of it, as plain values."""
        label = self.given.label if self.given else None
        return {
            "system": self.system_name,
            "model": self.model_name,
            "selection": self.selection,
            "system_label": self.system.label or self.system_name,
            "model_label": label or _LABELS.get(self.model_name, self.model_name),
            "estimator": self.estimator,
            "arguments": None if self.searched else self.given_arguments,
            "metrics": self.system.metrics.model_dump(),
            "folder": str(self.folder),
        }


def list_runs(config: Config) -> Iterator[Run]:
    for name, system_slug in slugs(config.systems).items():
        system = config.systems[name]
        models = system.models or dict.fromkeys(system.default_models) | {"auto": AutoModel()}
        rows: list[tuple[str, Model | AutoModel | None, str]] = [
            (model_name, model, selection)
            for selection in ("fixed", "search")
            for model_name, model in models.items()
            if selection in (model.selections if isinstance(model, Model) else ["search"])
        ]
        rows += [(model_name, None, "baseline") for model_name in system.baseline_names]
        model_slugs = slugs(dict.fromkeys(row[0] for row in rows))
        for model_name, model, selection in rows:
            slug = model_slugs[model_name]
            yield Run(
                name, system_slug, system, model_name, slug, model, selection, Path(config.results)
            )
