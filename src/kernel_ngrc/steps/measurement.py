"""The `metrics` step."""

from dataclasses import replace
from math import isfinite
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.metrics.climate import bounded_share
from kernel_ngrc.metrics.errors import bands
from kernel_ngrc.metrics.evaluation import METRICS, Evaluation, Pair
from kernel_ngrc.steps.run_files import Rollouts, find_divergence, find_straying


def _apply(run: Evaluation, names: Any = METRICS, suffix: str = "") -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name in names:
        metric = METRICS[name]
        with np.errstate(over="ignore", invalid="ignore"):
            value = metric.measure(run) if run.trials or not metric.closed_loop else None
        if isinstance(value, tuple):
            found[name + suffix], found[f"{name}{suffix}_is_lower_bound"] = value
        else:
            found[name + suffix] = value
    return _defined(found)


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


def measure(data: Dataset, rollouts: Rollouts, settings: dict[str, Any]) -> dict[str, Any]:
    """Return the content of metrics.json, given the config's `metrics`. The undefined is None."""
    if rollouts.failure:
        return failed(rollouts.failure) | rollouts.facts
    run = rollouts.evaluation(data, settings)
    status, reason = _status(data, rollouts, [pair.forecast for pair in run.pairs])
    if data.weights is not None:
        run = run.of_columns(data.targets)
    found = {"status": status, **_apply(run), "reason": reason}
    if rollouts.skill:  # whose starts are more, and whose leads are those that were asked for
        found |= {name: rollouts.skill.scores[name].mean() for name in ("coverage", "width")}
    if run.trials:
        training = np.concatenate([trajectory.series for trajectory in run.training])
        found |= {
            "valid_time_unit": run.timescale.unit,
            "bounded_share": bounded_share(training, run.trials.paths),
            "lyapunov_model": rollouts.exponent,
            "lyapunov_true": run.timescale.exponent,
            "horizons": [
                _defined(
                    {"first_step": steps.start + 1, "last_step": steps.stop} | run.ahead(steps)
                )
                for steps in bands(run.trials.paths.shape[1])
            ],
        }
    clean = [
        test.clean[test.start :, data.targets] for test in data.tests if test.clean is not None
    ]
    if clean:
        pairs = _against(clean, run.pairs)
        long_pairs = _against(clean, run.long_pairs)
        exact = replace(run, truth=np.concatenate(clean), pairs=pairs, member_pairs=long_pairs)
        found |= _apply(exact, suffix="_clean")
    found["each_trajectory"] = [
        {"trajectory": test.trajectory.name}
        | _apply(replace(run, pairs=[pair]), ["valid_time", "nmse", "mae"])
        for test, pair in zip(data.tests, run.pairs, strict=True)
    ]
    if len(data.splits) > 1:
        found["trajectories"] = len(data.tests)
    return _defined(found | rollouts.facts)


def _against(truths: list[Array], pairs: list[Pair]) -> list[Pair]:
    each = zip(truths, pairs, strict=True)
    return [pair._replace(truth=truth[: len(pair.truth)]) for truth, pair in each]


def _defined(found: dict[str, Any]) -> dict[str, Any]:
    return {k: None if isinstance(v, float) and not isfinite(v) else v for k, v in found.items()}
