"""The searches that run when a system lists no models. They follow from its training data."""

from collections.abc import Callable
from math import comb
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.errors import InputError
from kernel_ngrc.estimators import ESTIMATORS, Estimator
from kernel_ngrc.selection.grid import Grid, Space, expand
from kernel_ngrc.selection.locality import Locality
from kernel_ngrc.selection.profile import ROUGH_RIDGES, Profile

FINALISTS = 4  # the families of each search that `auto` may take from, which are never pruned
_FILTER_WEIGHTS = 520  # at most. All are fitted as one problem, some sixteen times over

Search = tuple[dict[str, Any], list[Grid]]  # the common arguments, and the grids


def _ngrc(profile: Profile) -> Search:
    memories: list[list[float]] = (
        [[]] if profile.roles.feedback else [[], [0.5], [0.8], [0.9], [0.7, 0.95]]
    )
    grids: list[Any] = [
        window
        | {"degree": [degree], "ridge": profile.feature_ridges}
        | ({"decays": [decays]} if decays else {})
        for window in profile.windows(48, many=True) + profile.embeddings + profile.seasonal(200)
        for degree in range(1, 10)
        for decays in memories
        for features in [comb(profile.width(window) + degree, degree)]
        if features * (1 + len(decays)) <= profile.feature_budget
        or features == profile.roles.inputs + 1
    ]
    return profile.common | {"normalize": "standard"}, grids


def _polynomial(profile: Profile) -> Search:
    grids: list[Any] = [
        w | {"degree": [2, 4, 7], "ridge": profile.kernel_ridges} for w in profile.windows(24)
    ]
    return profile.kernel | {"normalize": "standard"}, grids


def _volterra(profile: Profile) -> Search:
    grid = {
        "memory": [0.1, 0.3, 0.6, 0.8, 0.95],
        "theta": [0.3, 0.6],
        "ridge": profile.kernel_ridges,
    }
    precise: list[Grid] = [
        {"memory": [0.01, 0.1], "theta": [0.3, 0.45, 0.6]},
        {"memory": [0.3, 0.6], "theta": [0.45]},
    ]
    return profile.kernel | {"washout": profile.washout}, [grid, *profile.extended(precise)]


def _gaussian(profile: Profile) -> Search:
    windows = profile.windows(24) + profile.seasonal(100)
    gammas = [0.1, 0.5, 1.2, 2.5, 6.0] if profile.curved else [0.1, 0.5, 2.5]
    grids = [window | {"gamma": gammas, "ridge": profile.kernel_ridges} for window in windows]
    precise = [window | {"gamma": [0.01, 0.03, 0.1, 0.5]} for window in profile.windows(4)]
    precise += [window | {"gamma": [0.15, 0.6]} for window in profile.embeddings]
    return profile.kernel, grids + profile.extended(precise)


def _additive(profile: Profile) -> Search:
    grids: list[Grid] = [
        window | {"degree": [degree], "ridge": profile.feature_ridges}
        for delays in (1, 4, 12, 24, 36)
        for window in profile.with_drivers({"delays": [delays]})
        for degree in (2, 5, 15, 35)
        if profile.width(window) * degree <= profile.feature_budget or delays * degree == 2
    ]
    return profile.common | {"washout": profile.washout}, grids


def _filtered(profile: Profile) -> Search:
    roles, budget = profile.roles, min(profile.feature_budget, _FILTER_WEIGHTS)
    grids: list[Grid] = [
        {"delays": [delays], "degree": [degree]}
        for delays in ((1, 2, 3, 4) if roles.inputs < 3 else (1,))
        for degree in range(2, 8)
        if comb(delays * roles.inputs + degree, degree) * roles.series <= budget / delays**2
    ]
    return {}, grids


def _differenced(profile: Profile) -> Search:
    """As the ridge grows, these tend to the last season plus the mean drift."""
    rows, windows = profile.period, [{"lags": [[0]]}, {"lags": [[0, 1, 2]]}]
    grids: list[Grid] = [
        window | {"degree": [degree], "ridge": [*ROUGH_RIDGES, 1000.0]}
        for window in windows + profile.seasonal(200, profile.shortest / 2 - rows)
        for degree in (1, 2)
        if degree == 1 or comb(profile.width(window) + 2, 2) <= profile.feature_budget / 2
    ]
    own = {"difference": rows, "increments": False, "saturate": False, "normalize": "standard"}
    return profile.common | own, grids


def _linear(profile: Profile) -> Search:
    windows = profile.windows(200, many=True) + profile.seasonal(200)
    ridges = ROUGH_RIDGES if profile.rough else [1e-10, 1e-3, 1.0]
    grids = [window | {"ridge": ridges} for window in windows]
    return profile.common | {"degree": 1, "normalize": "standard"}, grids


def _analogue(profile: Profile) -> Search:
    return {}, profile.windows(16)


def _local(profile: Profile) -> Search:
    return profile.common, Locality(profile).nonlinear()


def _local_linear(profile: Profile) -> Search:
    return profile.common | {"degree": 1}, Locality(profile).linear()


class Default(NamedTuple):
    estimator: str
    search: Callable[[Profile], Search] | None = None  # None if there is nothing to choose
    suits: Callable[[Profile], bool] = lambda profile: True

    def space(self, name: str, profile: Profile) -> Space:
        common, grids = self.search(profile) if self.search else ({}, [{}])
        return Space(ESTIMATORS[self.estimator], common, expand(grids), name)


MODELS = {
    "ngrc": Default("ngrc", _ngrc),
    "polynomial": Default("polynomial", _polynomial),
    "volterra": Default("volterra", _volterra),
    "gaussian": Default("gaussian", _gaussian),
    "additive": Default("additive", _additive),
}
BASELINES = {
    "mean": Default("mean"),
    "persistence": Default("persistence"),
    "seasonal": Default("seasonal"),
    "linear": Default("ngrc", _linear),
    "analogue": Default("analogue", _analogue),
}
# These suit only some data, so they have no rows of their own.
SPECIALISTS = {
    "filtered": Default("filtered", _filtered, attrgetter("noisy")),
    "differenced": Default("ngrc", _differenced, attrgetter("wanders")),
}
DEFAULTS = MODELS | SPECIALISTS | BASELINES
PLAIN = {name: default for name, default in DEFAULTS.items() if not default.search}
_LOCAL = {"local": Default("local", _local)}
_WIDE = _LOCAL | PLAIN | {"linear": Default("local", _local_linear)}


def defaults(roles: Roles) -> dict[str, Default]:
    """The models and baselines that can cope with such columns."""
    return _WIDE if roles.wide else _LOCAL | DEFAULTS if roles.lattice else DEFAULTS


def searches(roles: Roles) -> list[str]:
    return [name for name in defaults(roles) if name not in PLAIN]


def default_space(name: str, profile: Profile) -> Space:
    """The search of that default model or baseline. It is empty where that does not suit."""
    default = defaults(profile.roles)[name]
    if default.suits(profile):
        return default.space(name, profile)
    return Space(ESTIMATORS[default.estimator], {}, [], name)


def default_space_around(estimator: Estimator, profile: Profile) -> Space:
    """The default search of an estimator, with every argument that the caller has changed."""
    if not (default := (_LOCAL | DEFAULTS).get(estimator.name)):
        raise InputError(f"{type(estimator).__name__} has no default search. Give a `grid`.")
    _, common, candidates, _ = default.space(estimator.name, profile)
    usual = type(estimator)().get_params()
    kept = {k: v for k, v in estimator.get_params().items() if not np.array_equal(v, usual[k])}
    if "ridge" in kept:
        kept["relative_ridge"] = estimator.relative_ridge
    for name, value in kept.items():  # those that have it already are known to be of a sound size
        candidates = [c for c in candidates if np.array_equal(c.get(name, ()), value)] or candidates
    replaced = {*kept, *(["delays", "stride"] if "lags" in kept else [])}
    grids = [{k: [v] for k, v in c.items() if k not in replaced} for c in candidates or [{}]]
    return Space(type(estimator), common | kept, expand(grids))
