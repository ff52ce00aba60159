"""What a run prints. Snakemake's account of each job goes to its log file, or with --verbose."""

from collections.abc import Iterator
from logging import INFO, LogRecord
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from kernel_ngrc.planning.plan import Plan
from kernel_ngrc.planning.runs import Run
from kernel_ngrc.report.bifurcation import verdicts
from kernel_ngrc.report.laws import readable_laws
from kernel_ngrc.report.rows import Row, by_system
from kernel_ngrc.report.skill import skill_overview
from kernel_ngrc.report.study_summary import Summary
from kernel_ngrc.report.study_tables import study_problems, study_report
from kernel_ngrc.report.tables import overview
from kernel_ngrc.storage.files import read_json

_EVENTS = {"workflow_started", "resources_info", "job_info", "job_started", "job_finished"}
_FUNCTIONS = {"print_reasons", "log_provenance_info"}
_CHATTER = (
    *("Building DAG", "Using shell", "Conda environments", "Select jobs", "Elapsed time"),
    *("Assuming unrestricted", "This was a dry-run"),
)
_REPORTS = 10  # of progress, in a run


class Brevity:
    """A logging filter. It passes all that it does not know, and every warning and error."""

    def __init__(self, dry: bool) -> None:
        self.counts_due, self.reported, self.failed = dry, 0, False

    def __call__(self, record: LogRecord) -> bool:
        event, text = str(getattr(record, "event", "")), str(record.msg)
        if record.levelno > INFO:
            self.failed |= event == "job_error"
            return True
        if event == "run_info":  # a dry run gives them twice
            due, self.counts_due = self.counts_due, False
            return due
        if event == "progress":
            done, total = (vars(record)[key] for key in ("done", "total"))
            before, self.reported = self.reported, _REPORTS * done // total
            return bool(self.reported > before)
        if text.startswith("Complete log"):
            return self.failed
        return not (event in _EVENTS or record.funcName in _FUNCTIONS or text.startswith(_CHATTER))


def quieten(workflow: Any) -> None:
    if not workflow.output_settings.verbose:
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(Brevity(workflow.output_settings.dryrun))


def conclude(workflow: Any, plan: Plan) -> None:
    """Print the results of the rows that were asked for, and what went wrong in them."""
    targets = set(workflow.dag_settings.targets)
    if not targets <= {"paper", "all"}:
        return
    paper_only = targets == {"paper"}
    runs = [run for run in plan.runs if run.selection == "fixed" or not paper_only]
    if paper_only and not runs:
        logger.warning(
            "Warning: `paper` runs the `fixed` models outside studies, and this config has none."
        )
        return
    if runs:
        _report_runs(runs)
    if not paper_only:
        _report_findings(runs)
        _report_studies(plan.studies.summaries)
    first = "".join(f"\n  {path}" for path in _first_files(plan, runs, paper_only) if path.exists())
    logger.info(f"The tables and figures are in {plan.results}.{first and f' Open first:{first}'}")


def _first_files(plan: Plan, runs: list[Run], paper_only: bool) -> list[Path]:
    """Name the two or three files that say the most."""
    tables, figures = plan.results / "tables", plan.results / "figures"
    if not runs:
        return [tables / "study_summary.md", Path(plan.studies.figures[0]).with_suffix(".png")]
    run = max(runs, key=lambda run: (run.auto, run.selection != "baseline"))
    system, shown = run.system_slug, f"{run.system_slug}_{run.selection}"
    if paper_only or not run.skill_file:
        files = [
            tables / ("paper.md" if paper_only else "errors.md"),
            figures / f"forecast_{shown}.png",
        ]
    else:
        files = [tables / "skill.md", figures / f"skill_{system}.png"]
    if run.gridded or run.system.future:
        files.append(figures / (f"maps_{system}.png" if run.gridded else f"future_{shown}.png"))
    return files


def _report_runs(runs: list[Run]) -> None:
    if all((run.folder / "metrics.json").exists() for run in runs):  # which --until may prevent
        rows = [Row(**run.describe()) for run in runs]
        verified = [row for row in rows if row.skill_file and Path(row.skill_file).exists()]
        if others := [row for row in rows if row not in verified]:
            logger.info(f"\n{overview(others).text()}")
        for group in by_system(verified):
            logger.info(f"\n{skill_overview(group).text()}")
    for warning in dict.fromkeys(_problems(runs)):
        logger.warning(f"Warning: {warning}")
    for run in runs:
        path = run.search_folder / "chosen.json"
        if run.auto and path.exists() and (verdict := read_json(path).get("verdict")):
            logger.info(f"{run.system_name}: take the forecast in {run.folder}. {verdict}")


def _report_findings(runs: list[Run]) -> None:
    lawful = [run for run in runs if run.may_have_law]
    if all((run.folder / name).exists() for run in lawful for name in ("law.json", "metrics.json")):
        for law in readable_laws([Row(**run.describe()) for run in lawful]):
            logger.info(law)
    swept = [run for run in runs if run.swept]
    files = [
        (run.folder / "bifurcation.json", f"{run.system_files}.bifurcation.json") for run in swept
    ]
    if all(Path(file).exists() for pair in files for file in pair):
        for line in verdicts([Row(**run.describe()) for run in swept]):
            logger.info(line)


def _report_studies(paths: list[str]) -> None:
    if paths and all(Path(path).exists() for path in paths):
        studies = list(map(Summary.load, paths))
        logger.info(study_report(studies))
        for study in studies:
            for problem in study_problems(study):
                logger.warning(f"Warning: {problem}")


def _problems(runs: list[Run]) -> Iterator[str]:
    for run in runs:
        title = f"{run.system_name}, {run.model_name} ({run.selection})"
        if (path := run.folder / "metrics.json").exists():
            metrics = read_json(path)
            for note in metrics.get("repairs", []):  # which most runs of a system share
                yield f"{run.system_name}: {note}"
            if metrics["status"] != "ok":
                yield f"{title} {metrics['status']}. {metrics['reason']}"
            if caution := metrics.get("caution"):
                yield f"{title}: {caution}"
            if count := metrics.get("pulled_back"):
                yield f"{title}: {count} test inputs were pulled back into the kernel's domain."
        path = run.folder / "future.txt"
        if run.system.future and path.exists() and (problem := path.read_text()):
            yield f"{title}: {problem}"
