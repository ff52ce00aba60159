"""What the default searches need to know of the training data."""

from contextlib import suppress
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import VolterraKernel
from kernel_ngrc.estimators.fitted import Fitted
from kernel_ngrc.selection.folds import LONG
from kernel_ngrc.selection.grid import Grid
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.training_data import TrainingData

LANDMARKS = 800
_DRIVEN_REACH = 50  # rows. A simulation is commonly started from no more known ones than this
_DELAYS = (1, 2, 4, 8, 16, 32)
EXTENDED_RIDGES = [1e-30, 1e-28, 1e-26, 1e-24, 1e-22, 1e-20, 1e-18, 1e-16, 1e-14]


class Profile:
    def __init__(self, data: TrainingData) -> None:
        self.data, self.roles = data.whole, data.whole.roles
        self.folds = data.folds
        extents = [fold.data.extent for fold in self.folds]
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

    @cached_property
    def clean(self) -> bool:
        """Whether a kernel's error is still falling at the smallest ridges that float64 allows."""
        fold = self.folds[-1]
        for memory in (0.1, 0.8):
            probe = VolterraKernel(
                memory=memory, washout=self.washout, landmarks=600, **self.common
            )
            with suppress(FitError):
                fits = [
                    f for f in probe.fit_ridges(fold.data, [1e-12, 1e-9]) if isinstance(f, Fitted)
                ]
                if len(fits) == 2:
                    fine, coarse = Scorer("one_step")(fits, fold)
                    if fine < min(coarse / 3, 1e-4):
                        return True
        return False

    def extended(self, grids: list[Grid]) -> list[Grid]:
        """Those grids in extended precision, if the data can gain from it."""
        shared: Grid = {"precision": ["extended"]}
        if "landmarks" in self.kernel:  # the pivots are chosen among them
            shared["landmarks"] = [2 * limits.RANK]
        return [grid | shared | {"ridge": EXTENDED_RIDGES} for grid in grids if self.clean]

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
