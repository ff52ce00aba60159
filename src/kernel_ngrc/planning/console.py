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
from kernel_ngrc.report.rows import Row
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
    logger.info(f"The tables and figures are in {plan.results}.")


def _report_runs(runs: list[Run]) -> None:
    if all((run.folder / "metrics.json").exists() for run in runs):  # which --until may prevent
        logger.info(f"\n{overview([Row(**run.describe()) for run in runs]).text()}")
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
