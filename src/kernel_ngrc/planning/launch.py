"""The Snakefile's first call: check the config, and make the plan."""

import json
import sys
from collections.abc import Iterable
from logging import INFO, LogRecord
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter
from snakemake.logging import logger

from kernel_ngrc.config.root import Config, load_config
from kernel_ngrc.config.system import System
from kernel_ngrc.errors import InputError
from kernel_ngrc.planning.plan import Plan
from kernel_ngrc.planning.reports import Report
from kernel_ngrc.planning.settings import ownership
from kernel_ngrc.report.rows import Row, load_rows
from kernel_ngrc.sources.shape import Shape
from kernel_ngrc.storage.files import write_text

# What a run prints. Snakemake's account of each job goes to its log file, or with --verbose.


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


_SHELL_SYNTAX = set(" \t'\"`$&;()<>|\\")
_SIZES = TypeAdapter(dict[str, Shape | None])
_SIZES_FILE = Path(".snakemake/sizes.json")


def _load(workflow: Any, root: Path, given: dict[str, Any]) -> Config:
    files = workflow.config_settings.configfiles
    overrides = workflow.config_settings.config or {}
    if not workflow.modifier.is_main_snakefile():  # a module has only what its importer gives it
        files = [json.loads(json.dumps(given, default=str))]
        overrides = {}
        if workflow.modifier.modify_path("results") != "results" or not root.is_dir():
            raise InputError(
                "As a module, kernel-ngrc needs a local `snakefile` and takes no `prefix`. "
                "To move its output, set `results` in the module's config."
            )
    # Files are read again: Snakemake's reader hides duplicate keys, and takes `no` for false.
    default = root / "config/config.yaml"
    return load_config(files, overrides, default, check=workflow.is_main_process)


def _introduce(config: Config) -> None:
    """Say what was read, how large each study is, and what was assumed of the data."""
    for name, system in config.systems.items():
        if summary := system.summary():
            logger.info("\n".join([f"{name}: {summary[0]}", *summary[1:]]))
        notes = list(system.notes())
        if study := config.studies.get(name):
            logger.info(f"{name}: {study.describe()}")
            notes += study.notes()
            notes += [note for setting in study.settings for note in setting.system.notes()]
        # Each setting of a study may have notes of its own.
        for note in list(dict.fromkeys(notes))[:20]:
            logger.warning(f"Note: {name}: {note}")


def _leave_sizes(config: Config) -> None:
    """Hand the systems' sizes to cluster jobs, which then read no data file to plan."""
    settings = (setting for study in config.studies.values() for setting in study.settings)
    systems = [*config.systems.values(), *(setting.system for setting in settings)]
    sizes = {system.task: system.size for system in systems}
    write_text(_SIZES_FILE, _SIZES.dump_json(sizes).decode())


def make_plan(workflow: Any, given: dict[str, Any]) -> Plan:
    """Check the config in full. A mistake ends Snakemake with a message and no traceback.

    Every cluster job parses the Snakefile again, and leaves that check to the main process.
    """
    root = Path(str(workflow.current_basedir))
    main = workflow.is_main_process
    runs_jobs = main and not workflow.output_settings.dryrun
    if runs_jobs and _SHELL_SYNTAX & set(sys.executable):
        sys.exit(
            f"Snakemake cannot start jobs with {sys.executable}, as it does not quote that path. "
            "Use `kernel-ngrc run` in place of `snakemake`, or install elsewhere."
        )
    if main and workflow.modifier.is_main_snakefile():
        quieten(workflow)
    if not main and _SIZES_FILE.exists():
        System.known_sizes = _SIZES.validate_json(_SIZES_FILE.read_bytes())
    try:
        config = _load(workflow, root, given)
    except InputError as error:
        sys.exit(str(error))
    plan = Plan(config, root, ownership(Path(config.results), renew=main, claim=runs_jobs))
    if main:
        _leave_sizes(config)
        _introduce(config)
    return plan
