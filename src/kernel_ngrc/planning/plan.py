"""The config as Snakemake needs it: the targets, and each job's inputs and settings."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from kernel_ngrc.config.root import Config
from kernel_ngrc.planning import settings
from kernel_ngrc.planning.reports import Report, list_reports
from kernel_ngrc.planning.resources import reserve
from kernel_ngrc.planning.runs import Run, runs_of, slugs
from kernel_ngrc.planning.settings import StudyRow, code_stamp, study_parts

Wildcards = Any


class Layout(NamedTuple):
    """The rows of some systems and selections, which have the same models and the same files.

    One job takes all the rows of a system and a selection. A rule's outputs are fixed, so each
    layout has a rule of its own.
    """

    suffix: str  # of that rule's name. The first has none
    systems: str  # a pattern of their slugs
    selections: str
    files: dict[Path, list[str]]  # the names in each row's folder, which has those two wildcards

    @property
    def forecast_files(self) -> list[Path]:
        return [folder / name for folder, names in self.files.items() for name in names]

    def each(self, name: str) -> list[Path]:
        return [folder / name for folder in self.files]


def as_param(function: Callable[[Wildcards], Any]) -> Callable[[Wildcards], str]:
    """Give a job its settings as JSON.

    Snakemake would compare dicts without their order, and its report pastes them into a script,
    which `</script>` would end.
    """
    return lambda wildcards: json.dumps(function(wildcards)).replace("<", r"\u003c")


class Plan:
    def __init__(self, config: Config, root: Path, owner: Path) -> None:
        self.config = config
        self.root = root  # the folder of the Snakefile
        self.owner = owner
        self.results = Path(config.results)
        system_slugs = slugs(config.systems)
        self.runs = [
            run
            for name, system in config.single_systems.items()
            for run in runs_of(name, system, self.results / "runs" / system_slugs[name])
        ]
        self.studies = {system_slugs[name]: name for name in config.studies}
        self.reports = list_reports(self.runs, list(self.studies), config.compare_with_paper)
        self.parts = cache(self._parts)

    # Which runs a job concerns

    def _parts(self, slug: str) -> list[list[StudyRow]]:
        name = self.studies[slug]
        return study_parts(name, self.config.studies[name], self.results / "runs" / slug)

    def study_rows(self, wildcards: Wildcards) -> list[StudyRow]:
        return self.parts(wildcards.study)[int(wildcards.part)]

    def report(self, wildcards: Wildcards) -> Report:
        if wildcards.get("table"):
            return self.reports[f"{wildcards.folder}/{wildcards.table}"]
        return self.reports[f"figures/{wildcards.kind}_{wildcards.subject}"]

    def matching(self, wildcards: Wildcards) -> list[Run]:
        """List the runs that agree with each wildcard that the job has."""
        if wildcards.get("study"):
            return [row.run for row in self.study_rows(wildcards)]
        if wildcards.get("table") or wildcards.get("kind"):
            return self.report(wildcards).runs
        runs = [
            run
            for run in self.runs
            if all(wildcards.get(name, slug) == slug for name, slug in run.slugs.items())
        ]
        return runs[::-1] if wildcards.get("model") else runs  # a model's search comes last

    def run(self, wildcards: Wildcards) -> Run:
        return self.matching(wildcards)[0]

    @property
    def layouts(self) -> list[Layout]:
        rows: dict[tuple[str, str], list[tuple[str, ...]]] = defaultdict(list)
        for run in self.runs:
            system, model, selection = run.slugs.values()
            rows[system, selection].append((model, *run.forecast_files))
        selections: dict[tuple[str, Any], list[str]] = defaultdict(list)
        for (system, selection), own in rows.items():
            selections[system, tuple(own)].append(selection)
        systems: dict[tuple[Any, str], list[str]] = defaultdict(list)
        for (system, own), alike in selections.items():
            systems[own, "|".join(alike)].append(system)

        layouts: list[Layout] = []
        for (own, pattern), alike in systems.items():
            folder = self.results / "runs/{system}"
            files = {folder / model / "{selection}": names for model, *names in own}
            suffix = f"_{len(layouts) + 1}" if layouts else ""
            layouts.append(Layout(suffix, "|".join(alike), pattern, files))
        return layouts

    # Targets

    def targets(self, target: str) -> list[str]:
        """List the tables and figures of `all`, `everything` or `paper`."""
        if target == "paper":
            names = [
                name
                for name, report in self.reports.items()
                if name == "tables/paper" or (report.usual and name.endswith("_fixed"))
            ]
        else:
            names = [name for name, own in self.reports.items() if own.usual or target != "all"]
        return [
            str(self.results / (name + (".png" if name.startswith("figures") else ".md")))
            for name in names
        ]

    def tables(self, wildcards: Wildcards) -> list[str]:
        """List the tables that a record of provenance vouches for."""
        paths = map(Path, self.targets("paper" if wildcards.scope else "all"))
        return [str(path.with_suffix(".csv")) for path in paths if path.parent.name == "tables"]

    # Inputs

    def source_files(self, wildcards: Wildcards) -> list[str]:
        return list(map(str, self.run(wildcards).system.source.files()))

    def user_files(self, wildcards: Wildcards) -> list[str]:
        """List all the data and code of the user's own."""
        runs = self.runs + [
            row.run for slug in self.studies for part in self.parts(slug) for row in part
        ]
        files = (
            path for run in set(runs) for path in [*run.user_files, *run.system.source.files()]
        )
        return sorted(set(map(str, files)))

    def shares(self, wildcards: Wildcards) -> list[str]:
        """List the files of each share of a search, if it takes several jobs."""
        run = self.run(wildcards)
        shares = range(run.shares if run.shares > 1 else 0)
        folder = run.folder.parent / "cv"
        return [f"{folder}/{share}.{suffix}" for suffix in ("json", "npz") for share in shares]

    def search(self, wildcards: Wildcards) -> list[str]:
        run = self.run(wildcards)
        names = [] if run.method == "given" else ["search.json", "winner.npz"]
        return [str(run.folder.with_name(name)) for name in names]

    def results_of(self, wildcards: Wildcards) -> list[str]:
        """List all the files of the runs in a table or a figure."""
        subject = wildcards.get("table") or wildcards.kind
        files = []
        for run in self.matching(wildcards):
            names = ["model.npz", "fit.json", "metrics.json", *run.forecast_files]
            files += [run.data_file, *(run.folder / name for name in names)]
            if subject == "landscape":
                files.append(run.folder.with_name("cv.csv"))
            if subject in ("exponents", "bifurcation"):
                files += [
                    run.folder / f"{subject}.json",
                    run.data_file.with_suffix(f".{subject}.json"),
                ]
        return list(map(str, dict.fromkeys(files)))

    def part_files(self, studies: Iterable[str]) -> list[str]:
        return [
            str(self.results / "studies" / slug / "parts" / f"{part}.json")
            for slug in studies
            for part in range(len(self.parts(slug)))
        ]

    # Settings

    def code(self, wildcards: Wildcards) -> str:
        reports = bool(wildcards.get("table") or wildcards.get("kind"))
        return f"{code_stamp(reports)}, {self.owner.read_text()}"

    def resources(self, fits: bool = False) -> dict[str, Callable[..., int]]:
        return reserve(self.matching, fits)

    def of_run(self, setting: Callable[[Run], Any]) -> Callable[[Wildcards], str]:
        """Give a job that slice of its run's config."""
        return as_param(lambda wildcards: setting(self.run(wildcards)))

    def of_runs(self, setting: Callable[[Run], Any]) -> Callable[[Wildcards], str]:
        return as_param(lambda wildcards: list(map(setting, self.matching(wildcards))))

    def share(self, wildcards: Wildcards) -> dict[str, Any]:
        run = self.run(wildcards)
        return settings.train(run) | {"part": [int(wildcards.share), run.shares]}

    def sweep(self, wildcards: Wildcards) -> dict[str, Any]:
        run = self.run(wildcards)
        whose = {"estimator": run.estimator} if wildcards.get("model") else settings.generate(run)
        return whose | settings.sweep(run, wildcards.finding)

    def figure_labels(self, wildcards: Wildcards) -> dict[str, str]:
        runs = self.matching(wildcards)
        names = ", ".join(dict.fromkeys(run.system.label or run.system_name for run in runs))
        return {"systems": names.replace("<", "<\N{WORD JOINER}"), "figure": wildcards.subject}
