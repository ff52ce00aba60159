"""The `metrics` step."""

from dataclasses import replace
from math import isfinite
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.metrics.climate import bounded_share
from kernel_ngrc.metrics.errors import bands, mae, nmse
from kernel_ngrc.metrics.evaluation import METRICS, Evaluation, Rollouts
from kernel_ngrc.steps.run_files import find_divergence, find_straying


def _apply(run: Evaluation, suffix: str = "") -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, metric in METRICS.items():
        value = metric.measure(run) if run.rollouts.trials or not metric.closed_loop else None
        if isinstance(value, tuple):
            found[name + suffix], found[f"{name}{suffix}_is_lower_bound"] = value
        else:
            found[name + suffix] = value
    return found


def failed(reason: str) -> dict[str, Any]:
    """Return the content of metrics.json for a row that has no forecast."""
    return {"status": "failed", **dict.fromkeys(METRICS), "reason": reason}


def _status(data: Dataset, rollouts: Rollouts, paths: list[Array]) -> tuple[str, str]:
    """Give a row's status, and the reason for it."""
    if where := find_divergence(data.tests, paths):
        return "diverged", f"It blew up or left the kernel's domain {where}."
    if rollouts.trials and not np.isfinite(rollouts.trials.one_step).all():
        return "diverged", "Some of its one-step predictions from true rows are no numbers."
    if rollouts.skill and (lost := np.isinf(rollouts.skill.losses.squares).any(axis=(1, 2))).any():
        return "diverged", f"{lost.sum():,} of its {lost.size:,} hindcasts blew up."
    how = find_straying(data, paths)
    return "strayed" if how else "ok", how


@np.errstate(over="ignore", invalid="ignore")
def measure(data: Dataset, rollouts: Rollouts, settings: dict[str, Any]) -> dict[str, Any]:
    """Return the content of metrics.json, given the config's `metrics`. The undefined is None."""
    if rollouts.failure:
        return failed(rollouts.failure) | rollouts.facts
    run = Evaluation(data, rollouts, settings)
    status, reason = _status(data, rollouts, [pair.forecast for pair in run.pairs])
    if data.weights is not None:
        run = replace(run, columns=data.targets)
    found = {"status": status, **_apply(run), "reason": reason}
    if rollouts.skill:  # whose starts are more, and whose leads are those that were asked for
        found |= {name: rollouts.skill.scores[name].mean() for name in ("coverage", "width")}
    if rollouts.trials:
        training = np.concatenate([own.series for own in data.training])[:, data.targets]
        paths = run.starts.forecast
        found |= {
            "valid_time_unit": run.timescale.unit,
            "bounded_share": bounded_share(training, paths),
            "lyapunov_model": rollouts.exponent,
            "lyapunov_true": run.timescale.exponent,
            "horizons": [
                _defined({"first_step": band.start + 1, "last_step": band.stop} | run.ahead(band))
                for band in bands(paths.shape[1])
            ],
        }
    if data.tests[0].clean is not None:
        found |= _apply(replace(run, clean=True), "_clean")
    found["each_trajectory"] = []
    for test, pair in zip(data.tests, run.pairs, strict=True):
        scored = pair.cut(run.pointwise_steps).scored
        own = {"trajectory": test.trajectory.name, "nmse": nmse(*scored), "mae": mae(*scored)}
        own["valid_time"] = None
        if rollouts.trials:
            own["valid_time"], own["valid_time_is_lower_bound"] = run.valid_time([pair])
        found["each_trajectory"].append(_defined(own))
    if len(data.splits) > 1:
        found["trajectories"] = len(data.tests)
    return _defined(found | rollouts.facts)


def _defined(found: dict[str, Any]) -> dict[str, Any]:
    return {k: None if isinstance(v, float) and not isfinite(v) else v for k, v in found.items()}
