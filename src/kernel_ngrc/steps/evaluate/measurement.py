"""The `metrics` step."""

from dataclasses import replace
from math import isfinite
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.metrics.climate import bounded_share
from kernel_ngrc.metrics.evaluation import Evaluation, Pair
from kernel_ngrc.metrics.horizons import bands
from kernel_ngrc.metrics.pointwise import mae, nmse
from kernel_ngrc.metrics.table import METRICS
from kernel_ngrc.steps.evaluate.divergence import find_divergence, find_straying
from kernel_ngrc.steps.evaluate.run_files import Rollouts


def _apply(run: Evaluation, suffix: str = "") -> dict[str, Any]:
    with np.errstate(over="ignore", invalid="ignore"):
        return {
            name + suffix: metric.measure(run) if run.trials or not metric.closed_loop else None
            for name, metric in METRICS.items()
            if metric.in_paper or not suffix
        }


def _marks(**times: tuple[float, bool]) -> dict[str, bool]:
    """Mark the valid times that are lower bounds.

    The others get no mark, and so add no column to version 1's tables.
    """
    return {f"{name}_is_lower_bound": True for name, (_, bound) in times.items() if bound}


def failed(reason: str) -> dict[str, Any]:
    """Return the content of metrics.json for a row that has no forecast."""
    return {"status": "failed", **dict.fromkeys(METRICS), "reason": reason}


def measure(data: Dataset, run: Evaluation, rollouts: Rollouts) -> dict[str, Any]:
    """Return the content of metrics.json. What is undefined is None."""
    if rollouts.failure:
        return failed(rollouts.failure)
    paths, columns = [pair.forecast for pair in run.pairs], data.targets
    if data.weights is not None:
        run = run.of_columns(columns)
    found: dict[str, Any] = {"status": "ok", **_apply(run), "reason": ""}
    if where := find_divergence(data.tests, paths):
        found |= {
            "status": "diverged",
            "reason": f"It blew up or left the kernel's domain {where}.",
        }
    elif run.trials and (lost := int((~np.isfinite(run.trials.one_step)).any(axis=1).sum())):
        reason = f"{lost:,} of its one-step predictions from true rows are no numbers."
        found |= {"status": "diverged", "reason": reason}
    elif how := find_straying(data, paths):
        found |= {"status": "strayed", "reason": how}
    if run.trials:
        found["horizons"] = [
            _defined({"first_step": steps.start + 1, "last_step": steps.stop} | run.ahead(steps))
            for steps in bands(run.trials.paths.shape[1])
        ]
        training = np.concatenate([trajectory.series for trajectory in run.training])
        found |= {
            "valid_time_p10": run.valid_quantile(0.1)[0],
            "valid_time_p90": run.valid_quantile(0.9)[0],
            "valid_time_is_lower_bound": run.valid_time()[1],
            "valid_time_median_is_lower_bound": run.valid_quantile(0.5)[1],
            "valid_time_p90_is_lower_bound": run.valid_quantile(0.9)[1],
            "valid_time_unit": run.timescale.unit,
            "bounded_share": bounded_share(training, run.trials.paths),
            "lyapunov_model": rollouts.exponent,
            "lyapunov_true": run.timescale.exponent,
        }
        found |= _marks(valid_time_p10=run.valid_quantile(0.1))
    if run.lattice and run.trials:
        found["valid_time_mean_is_lower_bound"] = run.valid_quantile(1)[1]
    if clean := [
        test.clean[test.start :].take(columns, axis=1)
        for test in data.tests
        if test.clean is not None
    ]:
        pairs, long_pairs = _against(clean, run.pairs), _against(clean, run.long_pairs)
        exact = replace(run, truth=np.concatenate(clean), pairs=pairs, member_pairs=long_pairs)
        found |= _apply(exact, "_clean")
        if run.trials:
            found |= _marks(
                valid_time_clean=exact.valid_time(),
                valid_time_median_clean=exact.valid_quantile(0.5),
            )
    found |= {"pulled_back": rollouts.pulled_back, "fit": rollouts.method}
    found["misleading"] = _misleading(data, run)
    if rollouts.caution:
        found["caution"] = rollouts.caution
    if rollouts.member:
        found["long_run_member"] = rollouts.member
    if rollouts.repairs:
        found["repairs"] = rollouts.repairs.splitlines()
    if len(data.splits) > 1:
        tests = zip(data.tests, run.pairs, strict=True)
        found["trajectories"] = {test.trajectory.name: _alone(run, pair) for test, pair in tests}
    return _defined(found)


def _misleading(data: Dataset, run: Evaluation) -> list[str]:
    """List the metrics that average unlike units, or take a share of values around zero."""
    unlike = run.truth.shape[1] > 1 and not (data.grid or data.roles.lattice)
    crossing = ((run.truth.min(axis=0) < 0) & (run.truth.max(axis=0) > 0)).any()
    return ["mae", "mdae", "width", "w1"] * unlike + ["mape"] * bool(crossing)


def _against(truths: list[Array], pairs: list[Pair]) -> list[Pair]:
    each = zip(truths, pairs, strict=True)
    return [pair._replace(truth=truth[: len(pair.truth)]) for truth, pair in each]


def _alone(run: Evaluation, pair: Pair) -> dict[str, Any]:
    """Return the chief metrics of one trajectory's main forecast."""
    valid, bound = run.valid_time([pair]) if run.trials else (None, None)
    pointwise = pair.cut(run.pointwise_steps).scored
    with np.errstate(over="ignore", invalid="ignore"):
        errors = {"nmse": nmse(*pointwise), "mae": mae(*pointwise)}
    return _defined({"valid_time": valid, "valid_time_is_lower_bound": bound} | errors)


def _defined(found: dict[str, Any]) -> dict[str, Any]:
    return {k: None if isinstance(v, float) and not isfinite(v) else v for k, v in found.items()}
