"""The default searches of a lattice. Quick fits narrow them to what is worth a fold."""

from collections.abc import Iterable, Sequence
from itertools import product
from math import comb, log10
from typing import NamedTuple

from kernel_ngrc.data.lattice import Lattice
from kernel_ngrc.data.patterns import correlation_length
from kernel_ngrc.estimators import LocalNGRC
from kernel_ngrc.selection.defaults.grids import ROUGH_RIDGES, Grids, common_arguments
from kernel_ngrc.selection.defaults.windows import seasonal_windows
from kernel_ngrc.selection.folds import LONG
from kernel_ngrc.selection.grid import Candidate, Grid, expand
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.profile.measure import Profile
from kernel_ngrc.selection.profile.probes import probe_errors, probe_fits
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.search.effort import SLACK
from kernel_ngrc.selection.training_data import Fold, TrainingData

Sides = tuple[int, ...]  # the neighbours before a site, and those after it

_SHAPES = (1, 2), (1, 3), (1, 4), (1, 5), (2, 2), (2, 3), (3, 3), (6, 2)  # delays and degree
_FEATURES = 2100  # at most, and two thirds of that where the window is cut to its components
_ROWS_A_FEATURE = 8
_WIDE_SIDES = (2.5, 3.5, 4.5)  # in correlation lengths of a smooth field
_WIDEST_SIDE = 50  # sites
_RIDGES = [0.0, 1e-15, 1e-14, 1e-13, 1e-12, 1e-11, 1e-10, 1e-8, 1e-6, 1e-4]
_SHORT_RUNS = Scorer("horizons", starts=4, horizon=32)


class _Shape(NamedTuple):
    """A window and a degree, and how they did in a quick fit."""

    window: Candidate
    degree: int
    error: float  # of one step, in standard deviations
    run_score: float  # the best of short free runs


def _lattice(profile: Profile) -> Lattice:
    assert profile.roles.lattice
    return profile.roles.lattice


def _clipped(profile: Profile, before: float, after: float) -> Sides:
    most = (_lattice(profile).sites - 1) // 2
    return min(round(before), most), min(round(after), most)


def _windows(profile: Profile, counts: Iterable[int]) -> list[Candidate]:
    return [{"delays": count} for count in counts if count == 1 or count <= profile.reach]


def _seasons(profile: Profile) -> list[Candidate]:
    if not profile.rough:
        return []
    return expand(seasonal_windows(profile, 30 * profile.roles.fed))


def _as_grid(candidate: Candidate) -> Grid:
    return {name: [value] for name, value in candidate.items()}


def _sized(profile: Profile, sides: Sides, window: Candidate, degree: int) -> Candidate:
    """Give a model as many components and site-steps as it can afford."""
    lattice, span = _lattice(profile), 1 + sum(sides)
    if lattice.boundary == "ring":
        most_features = min(_FEATURES, profile.fold_rows * lattice.sites / 4)
    else:  # each site near an end costs a fit of its own, and has only its own rows
        most_features = min(_FEATURES / span ** (1 / 3), profile.fold_rows / 4)
    lags = len(window["lags"]) if "lags" in window else window["delays"]
    width = lags * (span * lattice.variables + profile.roles.drivers)
    leading = width
    if comb(width + degree, degree) > most_features:
        fitting = (n for n in range(width) if comb(n + degree, degree) <= most_features * 2 / 3)
        leading = max([1, *fitting])
    features = comb(leading + degree, degree) + width
    return {
        "neighbours": list(sides),
        **window,
        "degree": degree,
        "components": leading if leading < width else None,
        "subsample": max(LONG, round(_ROWS_A_FEATURE * features, -3)),
    }


def _neighbourhoods(profile: Profile, data: TrainingData) -> list[Sides]:
    """Find the smallest that predicts about as well as any, and twice that, for a longer step.

    In a smooth field, a few lengths of its correlation may do better, and are then taken.
    """
    fold = data.folds[-1]

    def error(sides: Sides) -> float:
        probe = LocalNGRC(neighbours=sides, delays=2, components=24, subsample=3000)
        return probe_errors(probe_fits(probe, [1e-14], fold, profile.smooth), fold)[0]

    narrow = list(dict.fromkeys(_clipped(profile, *p) for p in product(range(1, 5), repeat=2)))
    errors = dict(zip(narrow, run_each(error, narrow), strict=True))
    good = [sides for sides in narrow if errors[sides] <= SLACK * min(errors.values())]
    least = min(good, key=lambda sides: (sum(sides), errors[sides]))
    found = [least, _clipped(profile, 2 * least[0], 2 * least[1])]

    length = correlation_length(_lattice(profile).fields(data.whole.paths[0]))
    if length > 1:
        reaches = [min(lengths * length, _WIDEST_SIDE) for lengths in _WIDE_SIDES]
        wide = [_clipped(profile, reach, reach) for reach in reaches]
        if min(run_each(error, wide)) < errors[least]:
            found = wide
    return list(dict.fromkeys(found))


def _try_shapes(profile: Profile, fold: Fold, sides: Sides) -> Sequence[_Shape]:
    def measure(shape: tuple[Candidate, int]) -> _Shape:
        probe = LocalNGRC(**_sized(profile, sides, *shape))
        fits = list(probe_fits(probe, [1e-14, 1e-10, 1e-6], fold, profile.smooth))
        error = probe_errors(fits[:1], fold)[0] ** 0.5
        return _Shape(*shape, error, min(probe_errors(fits, fold, _SHORT_RUNS)))

    shapes = [(window, degree) for n, degree in _SHAPES for window in _windows(profile, [n])]
    shapes += [(window, 2) for window in _seasons(profile)]
    return run_each(measure, shapes)


def _noise_levels(error: float, count: int) -> list[float]:
    """List powers of ten of training noise, from somewhat above a model's own error."""
    lowest = round(log10(min(max(error, 1e-13), 0.01)) + 0.5)
    return [10.0**power for power in range(lowest, min(0, lowest + count))]


def nonlinear(profile: Profile, data: TrainingData) -> Grids:
    """Keep the shapes that do best in short runs, in one step, and with no delay, which is steady.

    Each is tried with ridges, and with training noise.
    """
    neighbourhoods = _neighbourhoods(profile, data)
    middle = neighbourhoods[(len(neighbourhoods) - 1) // 2]
    shapes = _try_shapes(profile, data.folds[-1], middle)
    by_runs = sorted(shapes, key=lambda shape: shape.run_score)
    by_error = sorted(shapes, key=lambda shape: shape.error)
    steady = next(shape for shape in by_error if shape.window == {"delays": 1})

    ridges, grids = ROUGH_RIDGES if profile.rough else _RIDGES, list[Grid]()
    for shape, sides in product([*by_runs[:2], by_error[0], steady], neighbourhoods):
        grid = _as_grid(_sized(profile, sides, shape.window, shape.degree))
        levels = _noise_levels(shape.error, 3 if shape is steady else 2)
        grids.append(grid | {"noise": levels, "ridge": [0.0]})
        grids.append(grid | {"noise": [0.0], "ridge": ridges})
    return Grids(common_arguments(profile), grids)


def linear(profile: Profile) -> Grids:
    shared: Grid = {
        "neighbours": [list(_clipped(profile, side, side)) for side in (1, 4)],
        "ridge": [1e-10, 1e-3, 1.0],
    }
    windows = _windows(profile, [1, 2, 4, 8]) + _seasons(profile)
    grids = [_as_grid(window) | shared for window in windows]
    return Grids(common_arguments(profile) | {"degree": 1}, grids)
