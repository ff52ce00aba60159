"""The studies of a config as Snakemake needs them.

The main process plans each, and leaves that plan in a file. A cluster job only looks itself up
there, and the next run finds which pieces have shared a job.
"""

import json
from hashlib import sha256
from pathlib import Path
from typing import Any

from kernel_ngrc.config.root import Config
from kernel_ngrc.planning.freshness import file_stamps
from kernel_ngrc.planning.resources import Need, reserve
from kernel_ngrc.planning.runs import slugs
from kernel_ngrc.planning.study_jobs import Job, plan_study
from kernel_ngrc.report.study_tables import STUDY_TABLES
from kernel_ngrc.storage.files import read_json, write_text

Wildcards = Any


class StudyPlan:
    def __init__(self, config: Config, afresh: bool = True) -> None:
        self.config, self.afresh, self.results = config, afresh, Path(config.results)
        system_slugs = slugs(config.systems)
        self.names = {system_slugs[name]: name for name in config.studies}
        self.plans: dict[str, dict[str, Any]] = {}  # by the system's slug

    def folder(self, slug: str) -> Path:
        return self.results / "studies" / slug

    def _file(self, slug: str) -> Path:
        return Path(".snakemake/studies", sha256(bytes(self.folder(slug))).hexdigest()[:16])

    def plan(self, slug: str) -> dict[str, Any]:
        """Return a study's `jobs`, by their outputs, and its `description`."""
        if slug not in self.plans:
            file, folder, name = self._file(slug), self.folder(slug), self.names[slug]
            left = read_json(file) if file.exists() else {"jobs": {}, "description": None}
            jobs = {output: Job(*job) for output, job in left["jobs"].items()}
            if self.afresh or not left["description"]:
                jobs = {
                    output: job
                    for output, job in jobs.items()
                    if all((folder / path).exists() for path in [output, *job.inputs])
                }
                left["description"] = plan_study(name, folder, self.config.studies[name], jobs)
            self.plans[slug] = left | {"jobs": jobs}
        return self.plans[slug]

    def leave(self) -> None:
        for slug in self.names:
            self._file(slug).parent.mkdir(parents=True, exist_ok=True)
            write_text(self._file(slug), json.dumps(self.plan(slug)))

    # What the rules ask

    def job(self, wildcards: Wildcards) -> Job:
        jobs, output = self.plan(wildcards.system)["jobs"], f"{wildcards.folder}/{wildcards.key}"
        (job,) = (jobs[output + end] for end in ("", ".npz", ".json") if output + end in jobs)
        return job  # type: ignore[no-any-return]

    def inputs(self, wildcards: Wildcards) -> list[str]:
        return [str(self.folder(wildcards.system) / path) for path in self.job(wildcards).inputs]

    def pieces(self, wildcards: Wildcards) -> str:
        return json.dumps(self.job(wildcards).pieces)

    def user_files(self, wildcards: Wildcards) -> list[str]:
        return self.job(wildcards).user_files

    def hashes(self, wildcards: Wildcards) -> list[str]:
        return file_stamps(map(Path, self.user_files(wildcards)))

    def resources(self) -> dict[str, Any]:
        return reserve(lambda wildcards: Need(*self.job(wildcards).need))

    def description(self, wildcards: Wildcards) -> str:
        return json.dumps(self.plan(wildcards.system)["description"])

    def _fits(self, slug: str) -> list[str]:
        described = self.plan(slug)["description"]["settings"]
        models = (model for setting in described for model in setting["models"])
        return list(dict.fromkeys(path for model in models for path, _ in model["results"]))

    def fits(self, wildcards: Wildcards) -> list[str]:
        """List the results of all a study's fits."""
        return [str(self.folder(wildcards.system) / path) for path in self._fits(wildcards.system)]

    @property
    def summaries(self) -> list[str]:
        return [str(self.folder(slug) / "summary.json") for slug in self.names]

    @property
    def tables(self) -> list[str]:
        names = list(STUDY_TABLES) if self.names else []
        return [str(self.results / "tables" / f"{name}.csv") for name in names]

    @property
    def figures(self) -> list[str]:
        return [str(self.results / "figures" / f"study_{slug}.pdf") for slug in self.names]

    @property
    def all_user_files(self) -> set[str]:
        found = set()
        for slug in self.names:
            jobs = self.plan(slug)["jobs"]
            outputs = (path for fit in self._fits(slug) for path in [fit, *jobs[fit].inputs])
            found |= {path for output in outputs for path in jobs[output].user_files}
        return found
