"""The Snakefile's two calls: make the plan before the run, and say how it went after."""

import json
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from kernel_ngrc.config.root import Config, load_config
from kernel_ngrc.errors import InputError
from kernel_ngrc.planning.freshness import ownership
from kernel_ngrc.planning.plan import Plan
from kernel_ngrc.planning.runs import Run
from kernel_ngrc.planning.sizes import leave_sizes, take_sizes
from kernel_ngrc.storage.files import read_json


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


def make_plan(workflow: Any, given: dict[str, Any]) -> Plan:
    """Check the config in full. A mistake ends Snakemake with a message and no traceback.

    Every cluster job parses the Snakefile again, and leaves that check to the main process.
    """
    root = Path(str(workflow.current_basedir))
    try:
        config = _load(workflow, root, given)
    except InputError as error:
        sys.exit(str(error))
    if workflow.is_main_process:
        leave_sizes(config)
        for name, system in config.systems.items():
            if summary := system.summary():
                logger.info("\n".join([f"{name}: {summary[0]}", *summary[1:]]))
            for note in system.notes():
                logger.warning(f"Note: {name}: {note}")
    else:
        take_sizes(config)
    owner = ownership(Path(config.results), renew=workflow.is_main_process)
    plan = Plan(config, root / "workflow", owner)
    # Snakemake pastes this path into a shell unquoted, which fails in `user's folder`.
    if Path(sys.executable).exists():
        sys.executable = shlex.quote(sys.executable)
    return plan


def conclude(workflow: Any, plan: Plan) -> None:
    """Warn of what went wrong in the rows that were asked for."""
    targets = set(workflow.dag_settings.targets)
    if not targets <= {"paper", "all"}:
        return
    runs = [run for run in plan.runs if targets != {"paper"} or run.selection == "fixed"]
    if not runs:
        logger.warning("Warning: `paper` runs the `fixed` models, and this config has none.")
        return
    for warning in _problems(runs):
        logger.warning(f"Warning: {warning}")
    for run in runs:
        path = run.search_folder / "chosen.json"
        if run.auto and path.exists() and (verdict := read_json(path).get("verdict")):
            logger.info(f"{run.system_name}: take the forecast in {run.folder}. {verdict}")
    logger.info(f"The tables and figures are in {plan.results}.")


def _problems(runs: list[Run]) -> Iterator[str]:
    for run in runs:
        title = f"{run.system_name}, {run.model_name} ({run.selection})"
        if (path := run.folder / "metrics.json").exists():
            metrics = read_json(path)
            if metrics["status"] != "ok":
                yield f"{title} {metrics['status']}. {metrics['reason']}"
            if caution := metrics.get("caution"):
                yield f"{title}: {caution}"
            if count := metrics.get("pulled_back"):
                yield f"{title}: {count} test inputs were pulled back into the kernel's domain."
        path = run.folder / "future.txt"
        if run.system.future and path.exists() and (problem := path.read_text()):
            yield f"{title}: {problem}"
