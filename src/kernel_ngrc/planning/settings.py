"""The slices of a run's config that its steps take, in plain values.

A job is given only the settings that it uses, so an edit re-runs only what depends on it.
"""

import json
from typing import Any

from kernel_ngrc.config.model import AutoModel
from kernel_ngrc.estimators.user_class import is_user_class
from kernel_ngrc.planning.freshness import file_stamps
from kernel_ngrc.planning.runs import Run
from kernel_ngrc.selection.defaults import Default

Settings = dict[str, Any]


def generate(run: Run) -> Settings:
    system = run.system
    return {
        "task": json.loads(system.task),
        "estimate_exponent": system.lyapunov is None and system.feedback,
        "hashes": file_stamps(system.source.files()),
    }


def normalize(run: Run) -> Settings:
    return run.system.model_dump(include={"folds", "warmup"})


def _arguments(run: Run) -> Settings:
    """Give the arguments of its estimator that are not searched."""
    system = run.system
    given = run.row.model
    if isinstance(given, AutoModel):
        return system.selection.model_dump(include={"effort", "repair"}) | {
            "quantity": system.quantity
        }
    if isinstance(given, Default):
        return {"prior": system.given_prior} if given.corrects else {}
    return given.common | given.fixed_arguments if run.method == "given" else given.common


def train(run: Run) -> Settings:
    """Give what a row's fit takes, with any search."""
    system = run.system
    selection = run.system.selection
    settings = {"method": run.method, "estimator": run.estimator, "arguments": _arguments(run)}
    settings["hashes"] = file_stamps(run.user_files)
    if run.method == "given":
        return settings
    score = selection.score or ("mse" if run.method == "spelled_out" else "horizons")
    horizon = getattr(run.row.model, "horizon", None) or selection.horizon
    scorer = {"score": score, "starts": selection.starts, "horizon": horizon}
    if score == "valid_time":
        scorer |= system.metrics.valid_time.model_dump()
    if run.model and run.model.search:
        return settings | {"scorer": scorer, "grids": run.model.grids, "prune": selection.prune}
    return settings | {
        "scorer": scorer,
        "default": None if run.model else run.row.name,
        "prior": system.given_prior,
        "given_folds": any(system.folds.model_dump().values()),
    }


def _wanted_steps(run: Run) -> Settings:
    """Give the steps ahead that matter, if the config says."""
    system = run.system
    return {"wanted_steps": system.metrics.horizon or system.horizon or system.future}


def rollout(run: Run) -> Settings:
    system = run.system
    settings = system.metrics.model_dump(include={"steps", "starts", "horizon", "every", "level"})
    settings |= system.model_dump(include={"lyapunov", "future"}) | _wanted_steps(run)
    # The user's class may be slow to step, so it has an exponent only if those are asked for.
    settings["exponent"] = run.wants_exponents if is_user_class(run.estimator) else run.has_long_run
    return settings | {"estimator": run.estimator, "verified": system.verified}


def metrics(run: Run) -> Settings:
    return run.system.metrics.model_dump(exclude={"shown", "tested"}) | _wanted_steps(run)


def sweep(run: Run, finding: str) -> Settings:
    """Give the last arguments of the function that makes that finding."""
    if finding == "bifurcation":
        return {"arguments": run.system.sweep}
    count = run.system.exponents
    return {"arguments": [None if isinstance(count, bool) else count]}
