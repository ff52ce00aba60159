"""The Snakefile's first call: check the config, and make the plan."""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter
from snakemake.logging import logger

from kernel_ngrc.config.root import Config, load_config
from kernel_ngrc.config.system import System
from kernel_ngrc.errors import InputError
from kernel_ngrc.planning.console import quieten
from kernel_ngrc.planning.freshness import ownership
from kernel_ngrc.planning.plan import Plan
from kernel_ngrc.sources.shape import Shape
from kernel_ngrc.storage.files import write_text

_SHELL_SYNTAX = set(" \t'\"`$&;()<>|\\")
_SIZES = TypeAdapter(dict[str, Shape | None])
_SIZES_FILE = Path(".snakemake/sizes.json")
_MOST_NOTES = 20  # of one system. Each setting of a study may have its own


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
        for note in list(dict.fromkeys(notes))[:_MOST_NOTES]:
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
