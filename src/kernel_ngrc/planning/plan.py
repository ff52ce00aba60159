"""The config as Snakemake needs it: the targets, and each job's inputs and slice of the settings.

A job is given only the settings that it uses, so an edit re-runs only what depends on it.
"""

import json
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from kernel_ngrc.config.root import Config
from kernel_ngrc.planning.freshness import Ownership, code_stamp
from kernel_ngrc.planning.resources import reserve
from kernel_ngrc.planning.runs import Run, list_runs
from kernel_ngrc.selection.defaults import FINALISTS
from kernel_ngrc.sources.task import Task
from kernel_ngrc.storage.imports import hash_file

Wildcards = Any


class Plan:
    def __init__(self, config: Config, workflow: Path, owner: Ownership) -> None:
        self.config, self.workflow, self.owner = config, workflow, owner
        self.results = Path(config.results)
        self.runs = list(list_runs(config))

    # Which runs a job concerns

    def matching(self, wildcards: Wildcards) -> list[Run]:
        """The runs that agree with each wildcard that the job has."""
        if subject := wildcards.get("subject"):
            return self.figures[wildcards.kind, subject]
        if wildcards.get("table") == "paper" or wildcards.get("scope"):
            return [run for run in self.runs if run.selection == "fixed"]
        return [
            run
            for run in self.runs
            if wildcards.get("system") in (None, run.system_slug)
            and wildcards.get("model") in (None, run.model_slug)
            and wildcards.get("selection") in (None, run.selection)
            and (run.searched or not wildcards.get("model") or wildcards.get("selection"))
        ]

    def run(self, wildcards: Wildcards) -> Run:
        return self.matching(wildcards)[0]

    # Targets

    @cached_property
    def figures(self) -> dict[tuple[str, str], list[Run]]:
        """The runs in each figure, by its kind and the rest of its file name."""
        figures: dict[tuple[str, str], list[Run]] = {}
        for run in self.runs:
            if run.selection == "baseline":
                continue
            own, feedback = f"{run.system_slug}_{run.selection}", run.system.feedback
            for kind, subject, wanted in (
                ("spectra", run.selection, True),
                ("distributions", run.selection, True),
                ("error_growth", run.selection, feedback),
                ("comparison", run.selection, self.config.compare_with_paper),
                ("forecast", own, True),
                ("attractor", own, feedback and not run.system.roles.wide),
                ("field", own, run.system.roles.lattice),
                ("wavenumbers", own, run.system.roles.lattice),
                ("future", own, run.system.future),
                ("landscape", run.system_slug, run.searched and not run.auto),
            ):
                if wanted:
                    figures.setdefault((kind, subject), []).append(run)
        return figures

    def tables(self, paper_only: bool) -> list[str]:
        names = ["paper"] * any(run.selection == "fixed" for run in self.runs)
        if not paper_only:
            names += ["errors", "hyperparameters"]
            names += ["fidelity", "horizons"] * any(run.system.feedback for run in self.runs)
            sizes = [system.size for system in self.config.systems.values()]
            names += ["trajectories"] * any(not s or len(s.trajectories) > 1 for s in sizes)
            names += ["comparison"] * self.config.compare_with_paper
        return [str(self.results / "tables" / f"{name}.csv") for name in names]

    def targets(self, paper_only: bool = False) -> list[str]:
        def wanted(run: Run) -> bool:
            return run.selection == "fixed" or not paper_only

        files = [
            self.results / "figures" / f"{kind}_{subject}.pdf"
            for (kind, subject), runs in self.figures.items()
            if wanted(runs[0])
        ]
        for run in filter(wanted, self.runs):
            names = ["future.csv", *["future_interval.csv"] * run.auto] * bool(run.system.future)
            files += [run.folder / name for name in names + ["interval.csv"] * run.auto]
        files.append(self.results / ("provenance.paper.json" if paper_only else "provenance.json"))
        return self.tables(paper_only) + list(map(str, files))

    # Inputs

    def source_files(self, wildcards: Wildcards) -> list[str]:
        sources = {run.system_name: run.system.source for run in self.matching(wildcards)}
        files = (path for source in sources.values() for path in source.files())
        return sorted(set(map(str, files)))

    def shares(self, suffix: str) -> Callable[[Wildcards], list[str]]:
        """A file of each job of a run's search."""
        return lambda wildcards: [f"{share}.{suffix}" for share in self.run(wildcards).shares]

    def choices(self, wildcards: Wildcards) -> list[str]:
        runs = self.matching(wildcards)
        return [str(run.search_folder / "chosen.json") for run in runs if run.searched]

    # A search names its winner and `train` takes it. `auto` trains first, and then says what on.

    def winner(self, wildcards: Wildcards) -> list[str]:
        return [] if self.run(wildcards).auto else self.choices(wildcards)

    def finalists(self, wildcards: Wildcards) -> list[str]:
        return self.shares("json")(wildcards) if self.run(wildcards).auto else []

    def recommended(self, wildcards: Wildcards) -> list[str]:
        return [str(run.folder / "model.npz") for run in self.matching(wildcards) if run.auto]

    def bounded(self, wildcards: Wildcards) -> str:
        """The forecast around which an interval lies."""
        return str(
            self.run(wildcards).folder / ("future.csv" if wildcards.ahead else "forecast.csv")
        )

    def each_run(self, name: str) -> Callable[[Wildcards], list[str]]:
        return lambda wildcards: [str(run.folder / name) for run in self.matching(wildcards)]

    def each_system(self, pattern: str) -> Callable[[Wildcards], list[str]]:
        """One file for each run, so a system's file repeats."""
        return lambda w: [str(pattern).format(system=run.system_slug) for run in self.matching(w)]

    def figure_inputs(self, wildcards: Wildcards) -> list[str]:
        if wildcards.kind == "landscape":
            tables = [str(run.search_folder / "cv.csv") for run in self.matching(wildcards)]
            return tables + self.choices(wildcards)
        names = ["future.csv"] * (wildcards.kind == "future")
        names += ["metrics.json", "forecast.csv", "rollouts.npz"]
        return [file for name in names for file in self.each_run(name)(wildcards)]

    # Settings

    def code(self, script: str) -> str:
        return f"{code_stamp(self.workflow / 'scripts' / f'{script}.py')}, {self.owner.mark.name}"

    def resources(self, kind: str = "data") -> dict[str, Callable[..., int]]:
        return reserve(kind, self.matching)

    def source_hashes(self, wildcards: Wildcards) -> list[str]:
        """A file can change and keep an old date, as when it is restored or copied with -p."""
        return [hash_file(Path(path)) for path in self.source_files(wildcards)]

    def task(self, wildcards: Wildcards) -> str:
        """As JSON, since the order of equations matters and Snakemake compares dicts without it."""
        system = self.run(wildcards).system
        return system.model_dump_json(include=set(Task.model_fields), by_alias=True)

    def search(self, wildcards: Wildcards) -> dict[str, Any]:
        run = self.run(wildcards)
        part = int(wildcards.part)
        options: dict[str, Any] = {"prune": run.system.selection.prune}
        if not run.model:
            options["keep"] = FINALISTS
            return {"default": run.defaults[part], "scorer": run.scorer, "options": options}
        return {
            "estimator": run.estimator,
            "common": run.model.common,
            "grids": run.model.grids,
            "scorer": run.scorer,
            "options": options | {"part": part, "parts": run.parts},
        }

    def model(self, wildcards: Wildcards) -> dict[str, Any]:
        run = self.run(wildcards)
        return {
            "estimator": run.estimator,
            "arguments": None if run.searched else run.given_arguments,
            "scorer": run.scorer if run.auto else None,
        }

    def interval(self, wildcards: Wildcards) -> dict[str, Any]:
        system = self.run(wildcards).system
        steps = system.future if wildcards.ahead else system.metrics.steps
        return {"steps": steps, "level": system.metrics.level}

    def rollout(self, wildcards: Wildcards) -> dict[str, Any]:
        run = self.run(wildcards)
        settings = run.system.metrics.model_dump(include={"steps", "starts", "horizon"})
        return settings | {"exponent": run.selection != "baseline"}

    # Snakemake's report pastes parameters and labels into a script, which `</script>` would end.

    def rows(self, wildcards: Wildcards) -> str:
        rows = [run.describe() for run in self.matching(wildcards)]
        return json.dumps(rows).replace("<", r"\u003c")

    def figure_labels(self, wildcards: Wildcards) -> dict[str, str]:
        runs = self.matching(wildcards)
        names = ", ".join(dict.fromkeys(run.system.label or run.system_name for run in runs))
        return {"systems": names.replace("<", "<\N{WORD JOINER}"), "selection": runs[0].selection}
