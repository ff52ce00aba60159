"""What a run prints. Snakemake's account of each job goes to its log file, or with --verbose."""

from collections.abc import Iterable
from logging import INFO, LogRecord
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from kernel_ngrc.planning.plan import Plan
from kernel_ngrc.planning.reports import Report
from kernel_ngrc.report.rows import Row, load_rows

_EVENTS = {"workflow_started", "resources_info", "job_info", "job_started", "job_finished"}
_FUNCTIONS = {"print_reasons", "log_provenance_info"}
_CHATTER = (
    *("Building DAG", "Using shell", "Conda environments", "Select jobs", "Elapsed time"),
    *("Assuming unrestricted", "This was a dry-run", "Removing temporary", "Would remove"),
)


class Brevity:
    """A logging filter. It passes all that it does not know, and every warning and error."""

    def __init__(self, dry: bool) -> None:
        self.counts_due = dry
        self.failed = False

    def __call__(self, record: LogRecord) -> bool:
        event = str(getattr(record, "event", ""))
        text = str(record.msg)
        if record.levelno > INFO:
            self.failed |= event == "job_error"
            return True
        if event == "run_info":  # a dry run gives them twice
            due = self.counts_due
            self.counts_due = False
            return due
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
    from kernel_ngrc.report.summary import summarize  # which a dry run need not import

    target, *others = workflow.dag_settings.targets or ["all"]
    if others or target not in ("all", "everything", "paper"):
        return
    paths = plan.targets(target)
    if not paths:
        logger.warning("Warning: `paper` runs the `fixed` models, and this config has none.")
    if not (paths and all(Path(path).exists() for path in paths)):  # which --until may prevent
        return

    def rows_of(table: str, studies: Iterable[str] = ()) -> list[Row]:
        runs = plan.reports.get(f"tables/{table}", Report()).runs
        return load_rows([run.describe() for run in runs], plan.part_files(studies))

    if target == "paper":
        lines = summarize(rows_of("paper"), [])
    else:
        lines = summarize(rows_of("errors", plan.studies), rows_of("bifurcation"))
    for line in lines:
        (logger.warning if line.startswith("Warning") else logger.info)(line)
    figures = [path for path in paths if path.endswith(".png")]
    first = [paths[0], *sorted(figures, key=lambda path: path.endswith("_fixed.png"))[:2]]
    logger.info("\n  ".join([f"The tables and figures are in {plan.results}. Open first:", *first]))
