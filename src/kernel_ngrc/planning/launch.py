"""The Snakefile's first call: check the config, make the plan, and set Snakemake up."""

import json
import shlex
import sys
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from kernel_ngrc.config.root import Config, load_config
from kernel_ngrc.errors import InputError
from kernel_ngrc.planning.console import quieten
from kernel_ngrc.planning.freshness import ownership
from kernel_ngrc.planning.plan import Plan
from kernel_ngrc.planning.sizes import leave_sizes, take_sizes
from kernel_ngrc.planning.study_plan import StudyPlan
from kernel_ngrc.planning.workers import use_worker

_MOST_NOTES = 20  # of one system. Each setting of a study may have its own


def _load(workflow: Any, root: Path, given: dict[str, Any]) -> Config:
    files, overrides = workflow.config_settings.configfiles, workflow.config_settings.config or {}
    if not workflow.modifier.is_main_snakefile():  # a module has only what its importer gives it
        files, overrides = [json.loads(json.dumps(given, default=str))], {}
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
        for note in list(dict.fromkeys(notes))[:_MOST_NOTES]:
            logger.warning(f"Note: {name}: {note}")


def make_plan(workflow: Any, given: dict[str, Any]) -> Plan:
    """Check the config in full. A mistake ends Snakemake with a message and no traceback.

    Every cluster job parses the Snakefile again, and leaves that check, the reading of data and
    the planning of studies to the main process.
    """
    root = Path(str(workflow.current_basedir))
    if workflow.is_main_process and workflow.modifier.is_main_snakefile():
        quieten(workflow)
    unquoted = Path(sys.executable).exists()  # an earlier module may have quoted it, as below
    if unquoted and workflow.is_main_process and not workflow.output_settings.dryrun:
        use_worker(root / "workflow/scripts", sys.executable)  # it loads while the run is planned
    try:
        config = _load(workflow, root, given)
    except InputError as error:
        sys.exit(str(error))
    studies = StudyPlan(config, afresh=workflow.is_main_process)
    if workflow.is_main_process:
        leave_sizes(config)
        if not workflow.output_settings.dryrun:
            studies.leave()
        _introduce(config)
    else:
        take_sizes(config)
    owner = ownership(Path(config.results), renew=workflow.is_main_process)
    if unquoted:  # Snakemake pastes this path into a shell as it is, which fails in `user's folder`
        sys.executable = shlex.quote(sys.executable)
    return Plan(config, root / "workflow", owner, studies)
