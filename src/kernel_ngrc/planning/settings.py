"""The slices of a run's config that its steps take, in plain values.

A job is given only the settings that it uses, so an edit re-runs only what depends on it.
"""

from typing import Any

from kernel_ngrc.config.system import System
from kernel_ngrc.planning.freshness import file_stamps
from kernel_ngrc.planning.runs import Run
from kernel_ngrc.sources.task import Task


def task(system: System) -> str:
    """Give the task as JSON. Snakemake compares dicts without the order of the equations."""
    return system.model_dump_json(include=set(Task.model_fields), by_alias=True)


def _scorer(system: System, usual_score: str, horizon: int | None) -> dict[str, Any]:
    """Give the arguments of the `Scorer` that ranks a search's candidates."""
    score = system.selection.score or usual_score
    arguments = {"score": score, "starts": system.selection.starts, "horizon": horizon}
    if score == "valid_time":
        arguments |= system.metrics.valid_time.model_dump()
    return arguments


def search(run: Run) -> dict[str, Any]:
    if not run.model:
        return {
            "default": run.estimator if run.auto else run.model_name,
            "scorer": _scorer(run.system, "horizons", run.horizon),
            "effort": run.system.selection.effort,
            "repair": run.system.selection.repair,
            "quantity": run.system.quantity,
            "prior": run.system.given_prior,
            "given_folds": any(run.system.folds.model_dump().values()),
        }
    return {
        "estimator": run.estimator,
        "common": run.model.common,
        "grids": run.model.grids,
        "scorer": _scorer(run.system, "mse", run.horizon),
        "prune": run.system.selection.prune,
    }


def model(run: Run) -> dict[str, Any]:
    arguments = None if run.searched else run.given_arguments
    return {"estimator": run.estimator, "arguments": arguments}


def model_hashes(run: Run) -> list[str]:
    """Hash the files of the user's own model, so that an edit to one re-runs its jobs."""
    return file_stamps(run.model_files)


def rollout(run: Run) -> dict[str, Any]:
    lengths = run.system.metrics.model_dump(include={"steps", "starts", "horizon"})
    return lengths | {"exponent": run.wants_largest_exponent}


def hindcast(run: Run) -> dict[str, Any]:
    system, metrics = run.system, run.system.metrics
    steps = metrics.horizon or system.horizon or system.future
    return {
        "estimator": run.estimator,
        "steps": steps,
        "every": metrics.every,
        "level": metrics.level,
    }
