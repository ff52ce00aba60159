"""The Snakefile's two calls: make the plan before the run, and say how it went after."""

import shlex
import sys
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from kernel_ngrc.config.root import load_config
from kernel_ngrc.errors import InputError
from kernel_ngrc.pipeline.freshness import owner_mark
from kernel_ngrc.pipeline.plan import Plan


def _targets(workflow: Any) -> set[str]:
    return set(workflow.dag_settings.targets) if workflow.dag_settings else set()


def make_plan(workflow: Any) -> Plan:
    """Check the config in full. A mistake ends Snakemake with a message and no traceback."""
    root, settings = Path(str(workflow.basedir)), workflow.config_settings
    try:
        # Read again: Snakemake's reader hides duplicate keys, and takes `no` for false.
        config = load_config(
            settings.configfiles, settings.config or {}, root / "config/config.yaml"
        )
        mark = owner_mark(Path(config.results), renew=workflow.is_main_process)
        plan = Plan(config, root / "workflow", mark)
        if "paper" in _targets(workflow) and not plan.tables(paper_only=True):
            raise InputError("`paper` runs the `fixed` models, and there are none. Leave it out.")
    except InputError as error:
        sys.exit(str(error))
    if workflow.dag_settings and workflow.is_main_process and not mark.exists():
        # Snakemake would not remake a missing input of results that exist.
        workflow.dag_settings.forcerun = {*workflow.dag_settings.forcerun, "claim"}
    for note in plan.notes():
        logger.warning(f"Note: {note}")
    # Snakemake pastes this path into a shell unquoted, which fails in `user's folder`.
    if Path(sys.executable).exists():
        sys.executable = shlex.quote(sys.executable)
    return plan


def conclude(workflow: Any, plan: Plan) -> None:
    if _targets(workflow) == {"paper"}:
        plan.runs = [run for run in plan.runs if run.selection == "fixed"]
    if _targets(workflow) <= {"paper", "all"}:
        for warning in plan.warnings():
            logger.warning(f"Warning: {warning}")
    logger.info(
        f"Tables are in {plan.results / 'tables'}, and figures in {plan.results / 'figures'}."
    )
