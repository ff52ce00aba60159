"""What the default searches need to know of the training data."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.patterns import autocorrelation, drifts, period, stops, swells
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import NGRC, Estimator, LocalNGRC, VolterraKernel
from kernel_ngrc.estimators.fitted import Fitted
from kernel_ngrc.selection.folds import LONG
from kernel_ngrc.selection.grid import Grid
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.training_data import TrainingData

LANDMARKS = 800
_DRIVEN_REACH = 50  # rows. A simulation is commonly started from no more known ones than this
_ONE_STEP = Scorer("one_step")
_DELAYS = (1, 2, 4, 8, 16, 32)
# In units of the Gram matrix's scale. QR resolves the square of what Cholesky does.
KERNEL_RIDGES = [1e-13, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 1.0, 100.0]
ROUGH_RIDGES = [1e-10, 1e-7, 1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0]
EXTENDED_RIDGES = [1e-30, 1e-28, 1e-26, 1e-24, 1e-22, 1e-20, 1e-18, 1e-16, 1e-14]


def _seasons(rows: int) -> Iterator[list[int]]:
    """The lags of whole seasons. Then of the `recent` rows, and of `count` past seasons' next step.

    With two `sides`, the step before that is taken too.
    """
    for count in (1, 2, 3):
        yield list(range(count * rows + 1))
    for recent, count, sides in (1, 1, 2), (3, 2, 2), (2, 4, 2), (1, 7, 2), (3, 8, 1), (rows, 8, 1):
        same = (k * rows - 1 + side for k in range(1, count + 1) for side in range(sides))
        yield sorted({*range(recent), *same})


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
        pieces = []
        for trajectory in self.data.trajectories:
            pieces.append(scaler.transform(getattr(trajectory, role)[:room]))
            if (room := room - len(pieces[-1])) <= 0:
                break
        return autocorrelation(pieces)

    @property
    def season_reach(self) -> float:
        """A season is worth more of the rows than another window is."""
        return min(self.shortest / 2.5, self.folds[0].data.warmup or inf)

    @cached_property
    def period(self) -> int:
        free = self.roles.feedback and not self.roles.driven
        return period(self.data.paths, self.season_reach) if free else 1

    def seasonal(self, width: int, reach: float | None = None) -> list[Grid]:
        """Windows of at most `width` numbers that span the period. Clean data need none."""
        if self.period == 1 or self.clean:
            return []
        fitting = (w for w in _seasons(self.period) if w[-1] < (reach or self.season_reach))
        return [{"lags": [lags]} for lags in fitting if len(lags) * self.roles.fed <= width]

    @property
    def washout(self) -> int:
        return min(100, self.shortest // 10)

    @cached_property
    def common(self) -> dict[str, Any]:
        common: dict[str, Any] = {"relative_ridge": True}
        if self.roles.feedback:  # increments help where they are smaller than the values
            common["increments"] = self.smooth or drifts(self.data.paths)
        if self.roles.feedback and self.rough and swells(self.data.paths):
            common["sqrt"] = True
        # Exact data may rest on an extreme because they have settled there.
        if np.isfinite(stops(self.data.paths)).any() and self.error > 1e-6:
            common["saturate"] = True
        return common

    @property
    def smooth(self) -> bool:
        return self.roles.feedback and bool(self.autocorrelation[1] > 0.7)

    @property
    def kernel(self) -> dict[str, Any]:
        long = sum(self.data.extent.lengths) > LONG
        return self.common | ({"landmarks": LANDMARKS} if long else {})

    def fits(self, probe: Estimator, ridges: list[float]) -> list[Fitted | FitError]:
        """On the last fold."""
        probe.set_params(relative_ridge=True, increments=self.smooth)
        try:
            return probe.fit_ridges(self.folds[-1].data, ridges)
        except FitError as error:
            return [error] * len(ridges)

    def errors(self, fits: list[Fitted | FitError], scorer: Scorer = _ONE_STEP) -> list[float]:
        """Their scores there, by default as shares of the variance. Infinite where one fails."""
        with suppress(FitError):
            sound = [fit for fit in fits if isinstance(fit, Fitted)]
            errors = iter(np.fmin(scorer(sound, self.folds[-1]) if sound else [], inf))
            return [float(next(errors)) if isinstance(fit, Fitted) else inf for fit in fits]
        return [inf] * len(fits)

    @cached_property
    def _kernel_errors(self) -> list[list[float]]:
        probes: list[Estimator] = [
            VolterraKernel(memory=m, washout=self.washout, landmarks=600) for m in (0.1, 0.8)
        ]
        if self.roles.wide:
            probes = [
                LocalNGRC(neighbours=min(2, self.roles.wide.sites // 3), delays=2, components=24)
            ]
        return [self.errors(self.fits(probe, [1e-12, 1e-9, 1e-4, 0.1])) for probe in probes]

    @property
    def clean(self) -> bool:
        """Whether a kernel's error is still falling at the smallest ridges that float64 allows."""
        return any(
            3 * fine < coarse < inf and fine < 1e-4 for fine, coarse, *_ in self._kernel_errors
        )

    @cached_property
    def _linear_error(self) -> float:
        delays = int(max(1, min(4, self.reach, 200 / self.roles.inputs)))
        probe = NGRC(delays=delays, degree=1, normalize="standard")
        local = LocalNGRC(neighbours=1, degree=1)
        return self.errors(self.fits(local if self.roles.wide else probe, [1e-10]))[0]

    @cached_property
    def error(self) -> float:
        """The share of the variance that quick models cannot predict one step ahead."""
        return min(self._linear_error, *map(min, self._kernel_errors))

    @property
    def curved(self) -> bool:
        """Whether noisy data follow a law so far from linear that a kernel's width counts."""
        return not self.clean and 3 * self.error < self._linear_error

    @property
    def rough(self) -> bool:
        """Whether so much is unpredictable that the ridge must be large, and chosen with care."""
        return self.error > 1e-3

    @property
    def noisy(self) -> bool:
        """Whether the data could be a law seen through noise, with enough rows to find it."""
        plausible = self.roles.feedback and self.rows >= 200 and not drifts(self.data.paths)
        return plausible and not self.clean and 1e-12 < self.error < 0.2

    @property
    def wanders(self) -> bool:
        """Whether the series keeps its level over a period, and may leave it of its own accord."""
        free = self.roles.feedback and not self.roles.driven and not self.clean
        return free and bool(self.autocorrelation[self.period] > 0.2)

    @property
    def embeddings(self) -> list[Grid]:
        """Further windows for one or two clean variables, whose delays stand in for the others."""
        if self.roles.inputs > 2 or self.roles.drivers or not self.clean:
            return []
        shapes = [(3, 1), (6, 1), (8, 2), (12, 1)] if self.roles.series == 1 else [(3, 1), (4, 2)]
        return [{"delays": [n], "stride": [s]} for n, s in shapes if n * s <= self.reach]

    @property
    def kernel_ridges(self) -> list[float]:
        return ROUGH_RIDGES if self.rough else KERNEL_RIDGES

    @property
    def feature_ridges(self) -> list[float]:
        return [0.0, *ROUGH_RIDGES] if self.rough else [0.0, 1e-20, 1e-17, *KERNEL_RIDGES]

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
        delays = len(window["lags"][0]) if "lags" in window else window["delays"][0]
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
