"""The config as Snakemake needs it: the targets, and each job's inputs and settings."""

import json
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from kernel_ngrc.config.root import Config
from kernel_ngrc.planning import settings
from kernel_ngrc.planning.freshness import Ownership, code_stamp, file_stamps
from kernel_ngrc.planning.resources import need_of, reserve
from kernel_ngrc.planning.runs import Run, list_runs
from kernel_ngrc.planning.study_plan import StudyPlan

Wildcards = Any


class Plan:
    def __init__(
        self, config: Config, workflow: Path, owner: Ownership, studies: StudyPlan
    ) -> None:
        self.config, self.workflow, self.owner = config, workflow, owner
        self.results = Path(config.results)
        self.runs = list(list_runs(config))
        self.studies = studies

    # Which runs a job concerns

    def matching(self, wildcards: Wildcards) -> list[Run]:
        """List the runs that agree with each wildcard that the job has."""
        if subject := wildcards.get("subject"):
            return self.figures[wildcards.kind, subject]
        if wildcards.get("table") == "paper" or wildcards.get("scope"):
            return [run for run in self.runs if run.selection == "fixed"]
        if (table := wildcards.get("table")) in self.finders:
            return self.finders[table]
        runs = [
            run
            for run in self.runs
            if wildcards.get("system") in (None, run.system_slug)
            and wildcards.get("model") in (None, run.model_slug)
            and wildcards.get("selection") in (None, run.selection)
        ]
        if wildcards.get("model") and not wildcards.get("selection"):  # a job of a model's search
            return [run for run in runs if run.searched]
        return runs

    @cached_property
    def finders(self) -> dict[str, list[Run]]:
        """The runs in each table of what the models have found out about their systems."""
        exponents = [run for run in self.runs if run.wants_exponents]
        return {
            "equations": [run for run in self.runs if run.may_have_law],
            "exponents": exponents or [run for run in self.runs if run.may_have_exponents],
            "bifurcation": [run for run in self.runs if run.swept],
            "skill": [run for run in self.runs if run.skill_file],
        }

    def run(self, wildcards: Wildcards) -> Run:
        return self.matching(wildcards)[0]

    # Targets

    @cached_property
    def figures(self) -> dict[tuple[str, str], list[Run]]:
        """The runs in each figure, by its kind and the rest of its file name."""
        figures: dict[tuple[str, str], list[Run]] = {}
        for run in self.runs:
            if run.skill_file:
                figures.setdefault(("skill", run.system_slug), []).append(run)
            if run.selection == "baseline":
                continue
            of_system, feedback = f"{run.system_slug}_{run.selection}", run.system.feedback
            for kind, subject, wanted in (
                ("spectra", run.selection, True),
                ("distributions", run.selection, True),
                ("error_growth", run.selection, feedback),
                ("comparison", run.selection, self.config.compare_with_paper),
                ("forecast", of_system, True),
                ("attractor", of_system, feedback and not (run.system.roles.wide or run.gridded)),
                ("field", of_system, run.system.roles.lattice),
                ("wavenumbers", of_system, run.system.roles.lattice),
                ("future", of_system, run.system.future),
                ("landscape", run.system_slug, run.searched and not run.auto),
                ("bifurcation", run.system_slug, run.swept),
                ("maps", run.system_slug, run.gridded and run.skill_file),
            ):
                if wanted:
                    figures.setdefault((kind, subject), []).append(run)
        return figures

    def tables(self, paper_only: bool) -> list[str]:
        sizes = [system.size for system in self.config.single_systems.values()]
        feedback = any(run.system.feedback for run in self.runs)
        wanted = {"paper": any(run.selection == "fixed" for run in self.runs)}
        if self.runs and not paper_only:
            wanted |= {
                "errors": True,
                "hyperparameters": True,
                "fidelity": feedback,
                "horizons": feedback,
                "skill": bool(self.finders["skill"]),
                "equations": any(run.may_have_law for run in self.runs),
                "exponents": any(run.wants_exponents for run in self.runs),
                "bifurcation": any(run.swept for run in self.runs),
                "trajectories": any(size is None or len(size.trajectories) > 1 for size in sizes),
                "comparison": self.config.compare_with_paper,
            }
        names = [name for name in wanted if wanted[name]]
        tables = [str(self.results / "tables" / f"{name}.csv") for name in names]
        return tables if paper_only else tables + self.studies.tables

    def targets(self, paper_only: bool = False) -> list[str]:
        def wanted(run: Run) -> bool:
            return run.selection == "fixed" or not paper_only

        files = [
            self.results / "figures" / f"{kind}_{subject}.pdf"
            for (kind, subject), runs in self.figures.items()
            if wanted(runs[0]) and not (paper_only and kind in ("bifurcation", "skill", "maps"))
        ]
        for run in filter(wanted, self.runs):
            if run.system.future:
                files.append(run.folder / "future.csv")
            if run.system.future and run.gridded:
                files.append(run.folder / "future.nc")
            if run.may_smooth and not (paper_only or run.gridded):
                files.append(run.folder / "smoothed.csv")
            if run.auto:
                files.append(run.folder / "interval.csv")
            if run.auto and run.system.future:
                files.append(run.folder / "future_interval.csv")
        files.append(self.results / ("provenance.paper.json" if paper_only else "provenance.json"))
        studies = [] if paper_only else self.studies.figures
        return self.tables(paper_only) + studies + list(map(str, files))

    # Inputs

    def source_files(self, wildcards: Wildcards) -> list[str]:
        sources = {run.system_name: run.system.source for run in self.matching(wildcards)}
        files = (path for source in sources.values() for path in source.files())
        return sorted(set(map(str, files)))

    def user_files(self, wildcards: Wildcards) -> list[str]:
        """List all the data and code of the user's own that went into the tables."""
        files = {str(path) for run in self.matching(wildcards) for path in run.model_files}
        if not wildcards.scope:
            files |= self.studies.all_user_files
        return sorted({*files, *self.source_files(wildcards)})

    def shares(self, suffix: str) -> Callable[[Wildcards], list[str]]:
        """Make the input function for one file of each job that validates a run."""

        def files(wildcards: Wildcards) -> list[str]:
            run = self.run(wildcards)
            return [str(run.search_folder / "cv" / f"{part}.{suffix}") for part in range(run.parts)]

        return files

    def choices(self, wildcards: Wildcards) -> list[str]:
        runs = self.matching(wildcards)
        return [str(run.search_folder / "chosen.json") for run in runs if run.searched]

    def bounded(self, wildcards: Wildcards) -> str:
        """Name the forecast around which an interval lies."""
        name = "future.csv" if wildcards.ahead else "forecast.csv"
        return str(self.run(wildcards).folder / name)

    def future_intervals(self, wildcards: Wildcards) -> list[str]:
        run = self.run(wildcards)
        return [str(run.folder / "future_interval.csv")] if run.auto else []

    def each_run(self, name: str) -> Callable[[Wildcards], list[str]]:
        return lambda wildcards: [str(run.folder / name) for run in self.matching(wildcards)]

    def findings(self, wildcards: Wildcards) -> list[str]:
        """List what a table or a figure shows of the models' findings, and of the truth's."""
        subject = wildcards.get("table") or wildcards.kind
        if subject == "equations":
            return self.each_run("law.json")(wildcards)
        if subject == "skill":
            return [run.skill_file for run in self.matching(wildcards)]
        if subject not in self.finders:
            return []
        true = (f"{run.system_files}.{subject}.json" for run in self.matching(wildcards))
        return [*self.each_run(f"{subject}.json")(wildcards), *dict.fromkeys(true)]

    def each_system(self, pattern: str) -> Callable[[Wildcards], list[str]]:
        """Make the input function for a system's file. It lists that file once for each run."""
        return lambda w: [str(pattern).format(system=run.system_slug) for run in self.matching(w)]

    def figure_inputs(self, wildcards: Wildcards) -> list[str]:
        if wildcards.kind == "landscape":
            tables = [str(run.search_folder / "cv.csv") for run in self.matching(wildcards)]
            return tables + self.choices(wildcards)
        if wildcards.kind in ("bifurcation", "skill"):
            return self.findings(wildcards)
        if wildcards.kind == "maps":
            return self.each_run("hindcasts.nc")(wildcards)
        names = ["metrics.json", "forecast.csv", "rollouts.npz"]
        if wildcards.kind == "future":
            names.append("future.csv")
        return [file for name in names for file in self.each_run(name)(wildcards)]

    # Settings

    def code(self, script: str) -> Callable[[Wildcards], str]:
        """Make the stamp of a rule's code, which is worked out only if the rule has a job."""
        path = self.workflow / "scripts" / f"{script}.py"
        return lambda wildcards: f"{code_stamp(path)}, {self.owner.mark.name}"

    def resources(self, kind: str = "data") -> dict[str, Callable[..., int]]:
        return reserve(lambda wildcards: need_of(kind, self.matching(wildcards)))

    def source_hashes(self, wildcards: Wildcards) -> list[str]:
        return file_stamps(map(Path, self.source_files(wildcards)))

    def task(self, wildcards: Wildcards) -> str:
        return settings.task(self.run(wildcards).system)

    def of_run(self, setting: Callable[[Run], Any]) -> Callable[[Wildcards], Any]:
        """Make the function that gives a job that slice of its run's config."""
        return lambda wildcards: setting(self.run(wildcards))

    def interval(self, wildcards: Wildcards) -> dict[str, Any]:
        system = self.run(wildcards).system
        steps = system.future if wildcards.ahead else system.metrics.steps
        return {"steps": steps, "level": system.metrics.level}

    def exponent_count(self, wildcards: Wildcards) -> int | None:
        wanted = self.run(wildcards).system.exponents
        return None if isinstance(wanted, bool) else wanted

    def sweep(self, wildcards: Wildcards) -> dict[str, Any]:
        parameter, values = self.run(wildcards).system.sweep
        return {"parameter": parameter, "values": values}

    # Snakemake's report pastes parameters and labels into a script, which `</script>` would end.

    def rows(self, wildcards: Wildcards) -> str:
        rows = [run.describe() for run in self.matching(wildcards)]
        return json.dumps(rows).replace("<", r"\u003c")

    def figure_labels(self, wildcards: Wildcards) -> dict[str, str]:
        runs = self.matching(wildcards)
        names = ", ".join(dict.fromkeys(run.system.label or run.system_name for run in runs))
        return {"systems": names.replace("<", "<\N{WORD JOINER}"), "selection": runs[0].selection}
