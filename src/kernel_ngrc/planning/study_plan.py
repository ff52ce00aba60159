"""The studies of a config as Snakemake needs them.

A job's file is named by a hash of its settings. So a further value or repeat adds only its own
jobs, and settings share any job that the varied keys do not reach.
"""

import json
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from kernel_ngrc.config.root import Config
from kernel_ngrc.config.study import Setting, Study
from kernel_ngrc.planning import settings
from kernel_ngrc.planning.freshness import file_stamps
from kernel_ngrc.planning.resources import reserve
from kernel_ngrc.planning.runs import Run, runs_of, slugs
from kernel_ngrc.report.study_tables import STUDY_TABLES
from kernel_ngrc.sources.simulation import Simulation

Wildcards = Any

_DEFAULTS = "defaults"  # the job of the rows that share the default searches


class Job(NamedTuple):
    settings: str  # as JSON
    inputs: dict[str, list[str]]
    user_files: list[Path]  # an edit to one of which re-runs it
    runs: list[Run]  # that it serves


class StudyPlan:
    def __init__(self, config: Config) -> None:
        self.results = Path(config.results)
        self.jobs: dict[tuple[str, ...], Job] = {}  # by the values of their wildcards
        self.descriptions: dict[str, dict[str, Any]] = {}  # by the system's slug
        system_slugs = slugs(config.systems)
        for name, study in config.studies.items():
            self._add_study(name, system_slugs[name], study)

    def _add_study(self, name: str, slug: str, study: Study) -> None:
        described = []
        for setting in study.settings:
            runs = list(runs_of(name, slug, setting.system, self.results))
            repeats = [self._add_repeat(setting, runs, repeat) for repeat in study.repeats]
            models = [
                {"model": run.model_name, "selection": run.selection, "label": run.label}
                | {"recommended": run.auto, "results": [results[run] for _, results in repeats]}
                for run in runs
            ]
            data = [path for path, _ in repeats]
            described.append({"values": setting.values, "data": data, "models": models})
        self.descriptions[slug] = {
            "system": name,
            "label": study.first.label or name,
            "overlapping": not study.first.source.redraws,
            "settings": described,
        }

    def _add(self, folder: str, prefix: str, suffix: str, job: Job) -> str:
        """Note a job, and return the path of its result from the study's folder."""
        key = prefix + sha256(json.dumps(job[:2]).encode()).hexdigest()[:12]
        self.jobs.setdefault((job.runs[0].system_slug, folder, key), job)
        return f"{folder}/{key}{suffix}"

    def _add_repeat(
        self, setting: Setting, runs: list[Run], repeat: int
    ) -> tuple[str, dict[Run, tuple[str, int]]]:
        """Return the file of the data, and each run's file of results with its place in that."""
        system, prefix = setting.system, f"repeat{repeat}-"
        draw = {"task": settings.task(system), "repeat": repeat, "move": setting.move(repeat)}
        job = Job(json.dumps(draw), {}, system.source.files(), runs)
        data = self._add("data", prefix, ".npz", job)
        inputs = {"data": [data], "exponent": self._add_exponent(runs)}
        results: dict[Run, tuple[str, int]] = {}
        for folder, group in _by_job(runs).items():
            fit = system.model_dump(include={"folds", "warmup", "metrics", "lyapunov"})
            fit |= {"repeat": repeat, "rows": list(map(_row_settings, group))}
            job = Job(json.dumps(fit), inputs, group[0].model_files, group)
            path = self._add(f"fits/{folder}", prefix, ".json", job)
            results |= {run: (path, place) for place, run in enumerate(group)}
        return data, results

    def _add_exponent(self, runs: list[Run]) -> list[str]:
        """List the estimate of the Lyapunov exponent, if one is needed. Repeats share it."""
        system = runs[0].system
        if system.lyapunov is not None or not system.feedback:
            return []
        if not isinstance(system.source, Simulation):
            return []
        source = system.model_dump_json(include={"source"}, by_alias=True)
        return [self._add("exponents", "", ".json", Job(source, {}, [], runs))]

    # What the rules ask

    def _folder(self, slug: str) -> Path:
        return self.results / "studies" / slug

    def job(self, wildcards: Wildcards) -> Job:
        return self.jobs[wildcards.system, wildcards.folder, wildcards.key]

    def inputs(self, wildcards: Wildcards) -> dict[str, list[str]]:
        folder, inputs = self._folder(wildcards.system), self.job(wildcards).inputs
        return {name: [str(folder / path) for path in inputs[name]] for name in inputs}

    def settings(self, wildcards: Wildcards) -> str:
        return self.job(wildcards).settings

    def user_files(self, wildcards: Wildcards) -> list[str]:
        return list(map(str, self.job(wildcards).user_files))

    def hashes(self, wildcards: Wildcards) -> list[str]:
        return file_stamps(self.job(wildcards).user_files)

    def resources(self, kind: str = "data") -> dict[str, Any]:
        return reserve(kind, lambda wildcards: self.job(wildcards).runs)

    def description(self, wildcards: Wildcards) -> str:
        return json.dumps(self.descriptions[wildcards.system])

    def fits(self, wildcards: Wildcards) -> list[str]:
        """List the results of all a study's fits."""
        described = self.descriptions[wildcards.system]["settings"]
        models = (model for setting in described for model in setting["models"])
        paths = dict.fromkeys(path for model in models for path, _ in model["results"])
        return [str(self._folder(wildcards.system) / path) for path in paths]

    @property
    def summaries(self) -> list[str]:
        return [str(self._folder(slug) / "summary.json") for slug in self.descriptions]

    @property
    def tables(self) -> list[str]:
        names = list(STUDY_TABLES) if self.descriptions else []
        return [str(self.results / "tables" / f"{name}.csv") for name in names]

    @property
    def figures(self) -> list[str]:
        return [str(self.results / "figures" / f"study_{slug}.pdf") for slug in self.descriptions]

    @property
    def all_user_files(self) -> set[Path]:
        return {path for job in self.jobs.values() for path in job.user_files}


def _by_job(runs: Iterable[Run]) -> dict[str, list[Run]]:
    """Give each listed row a job of its own. The others share their screens, and so one job."""
    groups: dict[str, list[Run]] = {}
    for run in runs:
        name = f"{run.model_slug}.{run.selection}" if run.model else _DEFAULTS
        groups.setdefault(name, []).append(run)
    return groups


def _row_settings(run: Run) -> dict[str, Any]:
    row = {"rollout": settings.rollout(run)}
    if not run.searched:
        return row | {"model": settings.model(run)}
    return row | {"search": settings.search(run) | {"defaults": run.default_searches}}
