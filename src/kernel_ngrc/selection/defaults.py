"""The searches that run when a system lists no models. They follow from its training data."""

from collections.abc import Callable
from functools import cached_property
from math import comb, inf
from typing import Any

import numpy as np

from kernel_ngrc.errors import InputError
from kernel_ngrc.estimators import ESTIMATORS, Estimator
from kernel_ngrc.selection.folds import LONG
from kernel_ngrc.selection.grid import Grid, Space, expand
from kernel_ngrc.selection.training_data import TrainingData

LANDMARKS = 800
_DRIVEN_REACH = 50  # rows. A simulation is commonly started from no more known ones than this
_DELAYS = (1, 2, 4, 8, 16, 32)
# In units of the Gram matrix's scale. QR resolves the square of what Cholesky does.
KERNEL_RIDGES = [1e-13, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 1.0, 100.0]
FEATURE_RIDGES = [0.0, 1e-20, 1e-17, *KERNEL_RIDGES]

Search = tuple[dict[str, Any], list[Grid]]  # the common arguments, and the grids


class Profile:
    """What the defaults depend on."""

    def __init__(self, data: TrainingData) -> None:
        self.data, self.roles = data.whole, data.whole.roles
        extents = [fold.data.extent for fold in data.folds]
        self.rows = min(sum(extent.pairs) for extent in extents)  # that a fold fits
        self.shortest = min(min(extent.pairs) for extent in extents)  # of their trajectories
        self.reach = min(self.shortest / 4, extents[0].warmup or inf)  # of a window
        if self.roles.driven:
            self.reach = min(self.reach, _DRIVEN_REACH)

    @cached_property
    def autocorrelation(self) -> Any:
        """Of the series if that is fed back, or else the inputs, as a mean over the variables."""
        role = "series" if self.roles.feedback else "drivers"
        scaler, room = getattr(self.data, role).scaler("standard"), 20_000
        length, power = min(room, max(self.data.extent.lengths)), 0
        for trajectory in self.data.trajectories:
            z = scaler.transform(getattr(trajectory, role)[:room])
            power += (np.abs(np.fft.rfft(z, 2 * length, axis=0)) ** 2).sum(axis=1)
            if (room := room - len(z)) <= 0:
                break
        covariance = np.fft.irfft(power)[:length]
        return covariance / (covariance[0] or 1.0)

    @property
    def washout(self) -> int:
        return min(100, self.shortest // 10)

    @property
    def common(self) -> dict[str, Any]:
        common: dict[str, Any] = {"relative_ridge": True}
        if self.roles.feedback:  # increments help where they are smaller than the values
            common["increments"] = bool(self.autocorrelation[1] > 0.7)
        return common

    @property
    def kernel(self) -> dict[str, Any]:
        long = sum(self.data.extent.lengths) > LONG
        return self.common | ({"landmarks": LANDMARKS} if long else {})

    @property
    def feature_budget(self) -> int:
        return min(self.rows // 2, 1200)

    def width(self, window: Grid) -> int:
        """The numbers in a window."""
        (delays,) = window["delays"]
        (driver_delays,) = window.get("driver_delays", [delays])
        return int(delays * self.roles.fed + driver_delays * self.roles.drivers)

    def with_drivers(self, window: Grid, many: bool = False) -> list[Grid]:
        """In a driven system, that window with each number of the drivers' delays to be tried."""
        if not self.roles.driven:
            return [window]
        (delays,), (stride,) = window["delays"], window.get("stride", [1])
        counts = _DELAYS if many else dict.fromkeys([(delays + 1) // 2, 2 * delays])
        return [window | {"driver_delays": [n]} for n in counts if n * stride <= max(self.reach, 1)]

    def windows(self, width: int, many: bool = False) -> list[Grid]:
        """Delay windows of at most `width` numbers: dense, and spread over the correlation time."""
        stride = int((self.autocorrelation < 0.5).argmax()) // 3
        stride = min(stride, _DRIVEN_REACH // 8) if self.roles.driven else stride
        shapes = [(delays, 1) for delays in _DELAYS]
        shapes += [(delays, stride) for delays in (4, 8, 16) if stride > 1]
        windows = [
            window
            for delays, stride in shapes
            if delays == 1 or delays * stride <= self.reach
            for window in self.with_drivers({"delays": [delays], "stride": [stride]}, many)
        ]
        return windows[:1] + [window for window in windows[1:] if self.width(window) <= width]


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
    return profile.kernel | {"washout": profile.washout}, [grid]


def _gaussian(profile: Profile) -> Search:
    grids = [w | {"gamma": [0.1, 0.5, 2.5], "ridge": KERNEL_RIDGES} for w in profile.windows(24)]
    return profile.kernel, grids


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
