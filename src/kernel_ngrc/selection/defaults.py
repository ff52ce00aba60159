"""The searches that run when a system lists no models. They follow from its training data."""

from collections.abc import Callable
from math import comb
from typing import Any

import numpy as np

from kernel_ngrc.errors import InputError
from kernel_ngrc.estimators import ESTIMATORS, Estimator
from kernel_ngrc.selection.grid import Grid, Space, expand
from kernel_ngrc.selection.profile import Profile
from kernel_ngrc.selection.training_data import TrainingData

# In units of the Gram matrix's scale. QR resolves the square of what Cholesky does.
KERNEL_RIDGES = [1e-13, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 1.0, 100.0]
FEATURE_RIDGES = [0.0, 1e-20, 1e-17, *KERNEL_RIDGES]

Search = tuple[dict[str, Any], list[Grid]]  # the common arguments, and the grids


def _ngrc(profile: Profile) -> Search:
    memories: list[list[float]] = (
        [[]] if profile.roles.feedback else [[], [0.5], [0.8], [0.9], [0.7, 0.95]]
    )
    grids: list[Any] = [
        window
        | {"degree": [degree], "ridge": FEATURE_RIDGES}
        | ({"decays": [decays]} if decays else {})
        for window in profile.windows(48, many=True)
        for degree in range(1, 10)
        for decays in memories
        for features in [comb(profile.width(window) + degree, degree)]
        if features * (1 + len(decays)) <= profile.feature_budget
        or features == profile.roles.inputs + 1
    ]
    return profile.common | {"normalize": "standard"}, grids


def _polynomial(profile: Profile) -> Search:
    grids: list[Any] = [
        w | {"degree": [2, 4, 7], "ridge": KERNEL_RIDGES} for w in profile.windows(24)
    ]
    return profile.kernel | {"normalize": "standard"}, grids


def _volterra(profile: Profile) -> Search:
    grid = {"memory": [0.1, 0.3, 0.6, 0.8, 0.95], "theta": [0.3, 0.6], "ridge": KERNEL_RIDGES}
    precise: list[Grid] = [
        {"memory": [0.01, 0.1], "theta": [0.3, 0.45, 0.6]},
        {"memory": [0.3, 0.6], "theta": [0.45]},
    ]
    return profile.kernel | {"washout": profile.washout}, [grid, *profile.extended(precise)]


def _gaussian(profile: Profile) -> Search:
    grids = [w | {"gamma": [0.1, 0.5, 2.5], "ridge": KERNEL_RIDGES} for w in profile.windows(24)]
    precise = [window | {"gamma": [0.01, 0.03, 0.1, 0.5]} for window in profile.windows(4)]
    return profile.kernel, grids + profile.extended(precise)


def _additive(profile: Profile) -> Search:
    grids: list[Grid] = [
        window | {"degree": [degree], "ridge": FEATURE_RIDGES}
        for delays in (1, 4, 12, 24, 36)
        for window in profile.with_drivers({"delays": [delays]})
        for degree in (2, 5, 15, 35)
        if profile.width(window) * degree <= profile.feature_budget or delays * degree == 2
    ]
    return profile.common | {"washout": profile.washout}, grids


def _linear(profile: Profile) -> Search:
    grids = [window | {"ridge": [1e-10, 1e-3, 1.0]} for window in profile.windows(200, many=True)]
    return profile.common | {"degree": 1, "normalize": "standard"}, grids


def _analogue(profile: Profile) -> Search:
    return {}, profile.windows(16)


# Each model's estimator and its search. Two of the baselines have nothing to choose.
Default = tuple[str, Callable[[Profile], Search] | None]
MODELS: dict[str, Default] = {
    "ngrc": ("ngrc", _ngrc),
    "polynomial": ("polynomial", _polynomial),
    "volterra": ("volterra", _volterra),
    "gaussian": ("gaussian", _gaussian),
    "additive": ("additive", _additive),
}
BASELINES: dict[str, Default] = {
    "mean": ("mean", None),
    "persistence": ("persistence", None),
    "linear": ("ngrc", _linear),
    "analogue": ("analogue", _analogue),
}


def default_space(name: str, data: TrainingData) -> Space:
    """The search of that default model or baseline."""
    estimator, suit = (MODELS | BASELINES)[name]
    common, grids = suit(Profile(data)) if suit else ({}, [{}])
    return Space(ESTIMATORS[estimator], common, expand(grids))


def default_space_around(estimator: Estimator, data: TrainingData) -> Space:
    """The default search of an estimator, with every argument that the caller has changed."""
    if estimator.name not in MODELS | BASELINES:
        raise InputError(f"{type(estimator).__name__} has no default search. Give a `grid`.")
    estimator.check()
    _, common, candidates = default_space(estimator.name, data)
    usual = type(estimator)().get_params()
    kept = {k: v for k, v in estimator.get_params().items() if not np.array_equal(v, usual[k])}
    if "ridge" in kept:
        kept["relative_ridge"] = estimator.relative_ridge
    for name, value in kept.items():  # those that have it already are known to be of a sound size
        candidates = [c for c in candidates if np.array_equal(c.get(name, ()), value)] or candidates
    replaced = {*kept, *(["delays", "stride"] if "lags" in kept else [])}
    grids = [{k: [v] for k, v in c.items() if k not in replaced} for c in candidates]
    return Space(type(estimator), common | kept, expand(grids))
