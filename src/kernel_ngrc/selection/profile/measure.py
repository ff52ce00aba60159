"""The first stage of a search: what the training data are like, measured once."""

from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.calendar import rows_in_a_season
from kernel_ngrc.data.patterns import (
    autocorrelation,
    drifts,
    event_period,
    period,
    root_variance,
    stops,
    swells,
)
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.estimators import NGRC, LocalNGRC, VolterraKernel
from kernel_ngrc.estimators.ridge import RidgeEstimator
from kernel_ngrc.estimators.smoothing import Smoothing
from kernel_ngrc.metrics.valid_time import spread_starts
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.profile.one_setting import plain_fold, state_rows
from kernel_ngrc.selection.profile.probes import ENOUGH_ROWS, ROUGH, probe_errors, probe_fits
from kernel_ngrc.selection.training_data import Fold, TrainingData

# How far back a window may reach
_REACH = 4  # a window takes at most 1 / this of a trajectory's rows, and leaves the rest to fit
_SEASON_REACH = 2.5  # a season is worth more of the rows than another window is
DRIVEN_REACH = 50  # rows. A simulation is commonly started from no more known ones than this

# The autocorrelation
_SMOOTH = 0.7  # above this, a row is much like the one so far after it
_RELATED = 0.2  # above this, a row says something of the one so far after it

# The share of the variance that quick models leave unpredicted, one step ahead
_CLEAN = 1e-4  # above this, noise or a hidden variable sets the error, and precision does not
_LAWLESS = 0.2  # above this, there is too little of a law for a filter to follow

_ROOT_BIAS = 0.1  # of its mean, by which a forecast of the roots may fall short one step ahead
_CLEARLY_LESS = 3  # an error that is this many times smaller than another is not so by chance
_FLOW_VARIABLES = 8  # the work of a vector field grows with about the sixth power of their number
_LUCK = 25  # the log of the factor by which luck may shrink the error of a single row
_KERNEL_RIDGES = [1e-12, 1e-9, 1e-4, 0.1]  # of a probe. The first is near float64's limit


@dataclass(frozen=True)
class Profile:
    """What the default searches need to know of the training data."""

    roles: Roles
    rows: int  # in all the training trajectories
    fold_rows: int  # the fewest pairs that a fold fits
    shortest: int  # the fewest pairs in one trajectory of a fold
    reach: float  # the rows that a window may span
    season_reach: float  # the same for a window of seasons
    period: int  # the rows in a season, or 1
    correlation_time: int  # the first lag at which a row is no longer much like another
    horizon: int  # the steps that matter. The caller's takes the place of this one
    step: float  # of the rows in days, if they have dates, or else 0
    cycle: int  # the rows in the season that is smoothed

    smooth: bool  # a row is much like the one before it
    drifts: bool  # the series leaves the range of its first half
    wanders: bool  # it keeps its level over a period, and may leave it of its own accord
    swells: bool  # it is rough, changes more where it is higher, and its roots forecast its mean
    saturates: bool  # it is not clean, and rests on a floor or a ceiling
    clean: bool  # a kernel's error still falls at the smallest ridges that float64 allows
    rough: bool  # much of it cannot be predicted
    scarce: bool  # it is short, and no quick model predicts it much better than smoothing does
    curved: bool  # it is not clean, and its law is far from linear
    noisy: bool  # it could be a law seen through noise, with enough rows to find that law
    flowing: bool  # it could be the whole state of a flow

    prior: Any = None  # the caller's own model, if there is one

    def to_plain(self) -> dict[str, Any]:
        """Return the fields for a JSON file, but for the roles, which the data hold."""
        return {name: value for name, value in vars(self).items() if name != "roles"}


def washout(shortest: int) -> int:
    """Choose the rows that only fill a model's memory, given the shortest trajectory."""
    return min(100, shortest // 10)


def _autocorrelation(data: TrainingSet) -> Array:
    """Measure it on the series if that is fed back, or else on the inputs."""
    role = "series" if data.roles.feedback else "drivers"
    scaler = getattr(data, role).scaler("standard")
    return autocorrelation([scaler.transform(getattr(run, role)) for run in data.trajectories])


def _probe(fold: Fold, shortest: int, reach: float, increments: bool) -> list[list[float]]:
    """Return what a linear model, and then each quick kernel, leaves unpredicted at each ridge."""
    models: list[RidgeEstimator]
    if wide := fold.roles.wide:
        kernel = LocalNGRC(neighbours=min(2, wide.sites // 3), delays=2, components=24)
        models = [LocalNGRC(neighbours=1, degree=1), kernel]
    else:
        delays = int(max(1, min(4, reach, 200 / fold.roles.inputs)))
        models = [NGRC(delays=delays, degree=1, normalize="standard")]
        for memory in (0.1, 0.8):
            models.append(VolterraKernel(memory=memory, washout=washout(shortest), landmarks=600))

    def errors(model: RidgeEstimator) -> list[float]:
        ridges = [1e-10] if model is models[0] else _KERNEL_RIDGES
        return probe_errors(probe_fits(model, ridges, fold, increments), fold)

    return run_each(errors, models)


def _shows_a_law(fold: Fold, cycle: int, error: float) -> bool:
    """Tell whether a quick model's `error` is below that of smoothing by more than luck."""
    (plain,) = probe_errors(Smoothing(period=cycle).fit_ridges(fold.data, [0.0]), fold)
    return error < _CLEAN or bool(error * np.exp(_LUCK / len(fold.truth)) < plain)


def _root_bias(data: TrainingSet, error: float, season: int) -> float:
    """Estimate how far a forecast of the roots falls short. The quick models see no season."""
    return min(min(error, 1) * root_variance(data.paths), root_variance(data.paths, season))


def measure_profile(data: TrainingData) -> Profile:
    whole, roles = data.whole, data.whole.roles
    extents = [fold.data.extent for fold in data.folds]
    fold_rows = min(sum(extent.pairs) for extent in extents)
    shortest = min(min(extent.pairs) for extent in extents)
    warmup = extents[0].warmup or inf
    reach = min(shortest / _REACH, warmup, DRIVEN_REACH if roles.forced else inf)
    season_reach = min(shortest / _SEASON_REACH, warmup)

    free = roles.feedback and not (roles.forced or roles.uneven)
    season = period(whole.paths, season_reach) if free else 1
    likeness = _autocorrelation(whole)
    smooth = roles.feedback and bool(likeness[1] > _SMOOTH)
    drifting = roles.feedback and drifts(whole.paths)

    fold = plain_fold(data)
    (linear_error,), *kernels = _probe(fold, shortest, reach, increments=smooth)
    if roles.parameters and not (roles.forced or roles.wide or roles.uneven):
        whole_state = state_rows(fold, reach, increments=smooth)
        reach, season_reach = min(reach, whole_state), min(season_reach, whole_state)
        free = free and whole_state == inf
    error = min(linear_error, *map(min, kernels))
    clean = any(
        fine < _CLEAN and _CLEARLY_LESS * fine < coarse < inf for fine, coarse, *_ in kernels
    )
    rough = error > ROUGH
    # Half a fold's validation, unless a rough series has forgotten its past well before then.
    horizon = spread_starts(data.folds[-1].lengths, 2)[1]
    if free and rough and (likeness < _RELATED).any():
        horizon = min(horizon, max(20 * int((likeness < _RELATED).argmax()), 4 * season))
    last = whole.trajectories[-1]
    step = last.clock.step if free and last.clock and last.dated else 0.0
    cycle = rows_in_a_season(step) if step else event_period(last.series)
    cycle = cycle if season % cycle else season
    few = fold_rows * roles.series < ENOUGH_ROWS and not (roles.drivers or roles.wide)
    scarce = free and few and not _shows_a_law(fold, cycle, error)
    swelling = roles.feedback and rough and swells(whole.paths)
    could_filter = roles.feedback and fold_rows >= ENOUGH_ROWS and not drifting
    # One variable on its own can only rise or fall, and smoothing does that from fewer rows.
    followed = roles.inputs > 1 or (drifting and not scarce)
    lawful = scarce or error < _LAWLESS  # from so few rows, the quick models say little
    followable = roles.feedback and bool(likeness[1] > _RELATED) and lawful
    return Profile(
        roles=roles,
        rows=sum(whole.extent.lengths),
        fold_rows=fold_rows,
        shortest=shortest,
        reach=reach,
        season_reach=season_reach,
        period=season,
        correlation_time=int((likeness < _SMOOTH).argmax()),
        horizon=horizon,
        step=step,
        cycle=cycle,
        smooth=smooth,
        drifts=drifting,
        wanders=free and not clean and bool(likeness[season] > _RELATED),
        swells=swelling and _root_bias(whole, error, season) < _ROOT_BIAS,
        saturates=not clean and bool(np.isfinite(stops(whole.paths)).any()),
        clean=clean,
        rough=rough,
        scarce=scarce,
        curved=not clean and _CLEARLY_LESS * error < linear_error,
        noisy=could_filter and not clean and error < _LAWLESS,
        flowing=roles.uneven or (followable and followed and roles.series <= _FLOW_VARIABLES),
    )
