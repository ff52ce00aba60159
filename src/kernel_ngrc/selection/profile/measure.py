"""The first stage of a search: what the training data are like, measured once."""

from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.patterns import autocorrelation, drifts, period, root_variance, stops, swells
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.estimators import NGRC, GaussianKernel, LocalNGRC, VolterraKernel
from kernel_ngrc.estimators.ridge import RidgeEstimator
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.profile.one_setting import plain_fold, state_rows
from kernel_ngrc.selection.profile.probes import ONE_STEP, probe_errors, probe_fits
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.training_data import Fold, TrainingData

# How far back a window may reach
_REACH = 4  # a window takes at most 1 / this of a trajectory's rows, and leaves the rest to fit
_SEASON_REACH = 2.5  # a season is worth more of the rows than another window is
DRIVEN_REACH = 50  # rows. A simulation is commonly started from no more known ones than this

# The autocorrelation
_CORRELATED_ROWS = 20_000  # more would change it little
_DECORRELATED = 0.5  # the correlation time is the first lag at which it is below this
_SMOOTH = 0.7  # above this at lag 1, the increments are clearly smaller than the values
_FOLLOWABLE = 0.2  # above this at lag 1, an oscillation has the five rows that a vector field needs
_KEEPS_LEVEL = 0.2  # above this at the period, the last season says something of the next

# The share of the variance that quick models leave unpredicted, one step ahead
_ROUNDING = 1e-12  # below this, there is no noise to filter
_PRECISE = 1e-9  # below this, a model's rank and rounding limit it, and its rows hardly do
_EXACT = 1e-6  # below this, data that rest on an extreme have settled there, and met no stop
_CLEAN = 1e-4  # above this, noise or a hidden variable sets the error, and precision does not
_ROUGH = 1e-3  # above this, the best ridge is large and must be chosen with care
_LAWLESS = 0.2  # above this, there is too little of a law for a filter to follow

_ROOT_BIAS = 0.1  # of its mean, by which a forecast of the roots may fall short one step ahead
_CLEARLY_LESS = 3  # an error that is this many times smaller than another is not so by chance
_FLOW_VARIABLES = 8  # the work of a vector field grows with about the sixth power of their number
_MAP_ROWS = 500  # from so many clean rows, a map is more exact than an integrated law
_FILTER_ROWS = 200  # fewer cannot tell a law from its noise
_TELLING_ROWS = 50  # on fewer validation rows, chance decides which model is ahead
_TELLING_DRIVEN_ROWS = 400  # under drivers, fewer show too little of their range
_KERNEL_RIDGES = [1e-12, 1e-9, 1e-4, 0.1]  # of a probe. The first is near float64's limit
_SHORT_RUNS = Scorer("horizons", starts=4)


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
    correlation_time: int  # in rows
    first_folds: list[int]  # those on which a search compares its families before the others

    smooth: bool  # a row is much like the one before it
    drifts: bool  # the series leaves the range of its first half
    wanders: bool  # it keeps its level over a period, and may leave it of its own accord
    swells: bool  # it is rough, changes more where it is higher, and its roots forecast its mean
    saturates: bool  # it is not exact, and rests on a floor or a ceiling
    clean: bool  # a kernel's error still falls at the smallest ridges that float64 allows
    precise: bool  # it is clean, and a quick model already predicts five digits of it
    rough: bool  # much of it cannot be predicted
    curved: bool  # it is not clean, and its law is far from linear
    noisy: bool  # it could be a law seen through noise, with enough rows to find that law
    flowing: bool  # it could be the whole state of a flow, which no map would know more exactly

    def to_plain(self) -> dict[str, Any]:
        """Return the fields for a JSON file, but for the roles, which the data hold."""
        return {name: value for name, value in vars(self).items() if name != "roles"}


def washout(shortest: int) -> int:
    """Choose the rows that only fill a model's memory, given the shortest trajectory."""
    return min(100, shortest // 10)


def _autocorrelation(data: TrainingSet) -> Array:
    """Measure it on the series if that is fed back, or else on the inputs."""
    role = "series" if data.roles.feedback else "drivers"
    scaler, room = getattr(data, role).scaler("standard"), _CORRELATED_ROWS
    pieces = []
    for trajectory in data.trajectories:
        pieces.append(scaler.transform(getattr(trajectory, role)[:room]))
        room -= len(pieces[-1])
        if room <= 0:
            break
    return autocorrelation(pieces)


class _Probe(NamedTuple):
    model: RidgeEstimator
    ridges: list[float]
    fold: Fold
    scorer: Scorer = ONE_STEP


class _Errors(NamedTuple):
    """What the quick models could not predict."""

    linear: float
    kernels: list[list[float]]  # of each kernel, at each of `_KERNEL_RIDGES`
    folds: list[float]  # of one small model's free runs, on each fold


def _probe(
    data: TrainingData, last: Fold, shortest: int, reach: float, increments: bool
) -> _Errors:
    roles = data.whole.roles
    linear: RidgeEstimator
    small: RidgeEstimator
    kernels: list[RidgeEstimator]
    if roles.wide:
        linear = small = LocalNGRC(neighbours=1, degree=1)
        kernels = [LocalNGRC(neighbours=min(2, roles.wide.sites // 3), delays=2, components=24)]
    else:
        delays = int(max(1, min(4, reach, 200 / roles.inputs)))
        linear = NGRC(delays=delays, degree=1, normalize="standard")
        small = GaussianKernel(delays=delays, gamma=0.3, landmarks=100)
        kernels = [
            VolterraKernel(memory=memory, washout=washout(shortest), landmarks=600)
            for memory in (0.1, 0.8)
        ]

    def errors(probe: _Probe) -> list[float]:
        fits = probe_fits(probe.model, probe.ridges, probe.fold, increments)
        return probe_errors(fits, probe.fold, probe.scorer)

    probes = [_Probe(linear, [1e-10], last)]
    probes += [_Probe(kernel, _KERNEL_RIDGES, last) for kernel in kernels]
    probes += [_Probe(small, _KERNEL_RIDGES, fold, _SHORT_RUNS) for fold in data.folds]
    (linear_error,), *others = run_each(errors, probes)
    on_folds = [min(by_ridge) for by_ridge in others[len(kernels) :]]
    return _Errors(linear_error, others[: len(kernels)], on_folds)


def _first_folds(folds: list[Fold], errors: list[float]) -> list[int]:
    """Take the hardest fold, which counts most in a mean, and more if its validation is short."""
    telling = _TELLING_DRIVEN_ROWS if folds[0].roles.forced else _TELLING_ROWS
    chosen: list[int] = []
    for index in np.argsort(np.negative(errors), kind="stable").tolist():
        if sum(sum(folds[taken].lengths) for taken in chosen) < telling:
            chosen.append(index)
    return chosen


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
    errors = _probe(data, fold, shortest, reach, increments=smooth)
    if roles.parameters and not (roles.forced or roles.wide or roles.uneven):
        whole_state = state_rows(fold, reach, increments=smooth)
        reach, season_reach = min(reach, whole_state), min(season_reach, whole_state)
        free = free and whole_state == inf
    error = min(errors.linear, *map(min, errors.kernels))
    clean = any(
        fine < _CLEAN and _CLEARLY_LESS * fine < coarse < inf for fine, coarse, *_ in errors.kernels
    )
    rough = error > _ROUGH
    swelling = roles.feedback and rough and swells(whole.paths)
    could_filter = roles.feedback and fold_rows >= _FILTER_ROWS and not drifting
    # A parameter that is linear in a law is not so in its map, which therefore extrapolates worse.
    map_suffices = clean and fold_rows >= _MAP_ROWS and not roles.parameters
    # One variable on its own can only rise or fall.
    few_variables = roles.series <= _FLOW_VARIABLES and (roles.inputs > 1 or drifting)
    followable = roles.feedback and bool(likeness[1] > _FOLLOWABLE) and error < _LAWLESS
    return Profile(
        roles=roles,
        rows=sum(whole.extent.lengths),
        fold_rows=fold_rows,
        shortest=shortest,
        reach=reach,
        season_reach=season_reach,
        period=season,
        correlation_time=int((likeness < _DECORRELATED).argmax()),
        first_folds=_first_folds(data.folds, errors.folds),
        smooth=smooth,
        drifts=drifting,
        wanders=free and not clean and bool(likeness[season] > _KEEPS_LEVEL),
        swells=swelling and _root_bias(whole, error, season) < _ROOT_BIAS,
        saturates=error > _EXACT and bool(np.isfinite(stops(whole.paths)).any()),
        clean=clean,
        precise=clean and error < _PRECISE,
        rough=rough,
        curved=not clean and _CLEARLY_LESS * error < errors.linear,
        noisy=could_filter and not clean and _ROUNDING < error < _LAWLESS,
        flowing=roles.uneven or (followable and few_variables and not map_suffices),
    )
