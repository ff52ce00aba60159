"""The long runs of a model, free or with noise, and which of several is truest to the data."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from math import ceil, inf
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.patterns import autocorrelation
from kernel_ngrc.data.scaling import Envelope
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.models.direct import NearestWindows
from kernel_ngrc.models.model import Model, Noise
from kernel_ngrc.models.readout import LinearReadout
from kernel_ngrc.models.reduced import Reduced
from kernel_ngrc.recurrences.nearest import Replay

# What a series is like in the long run, in few enough numbers to keep with a model.


_LEVELS = np.linspace(0.01, 0.99, 50)  # of the quantiles


class Climate(NamedTuple):
    columns: Indices  # those that are described
    centre: Array
    spread: Array
    quantiles: Array  # of each column, standardised
    correlations: Array  # of all the columns together, by lag
    windows: Array | None = None  # of successive rows, standardised

    @classmethod
    def of(cls, paths: Sequence[Array]) -> Self:
        width = paths[0].shape[1]
        # The other sites of a lattice say the same.
        columns = np.unique(np.linspace(0, width - 1, 16).round().astype(int))
        values = np.concatenate([path[:, columns] for path in paths])
        centre = values.mean(axis=0)
        spread = np.where(np.ptp(values, axis=0), values.std(axis=0), 1)
        lags = min(100, 1 + max(map(len, paths)) // 10)
        standard = [(path[:, columns] - centre) / spread for path in paths]
        windows = np.concatenate(list(map(_windows, standard)))[-2000:]
        return cls(columns, centre, spread, *_statistics(standard, lags), windows)

    def _standard(self, path: Array) -> Array:
        return (path[:, self.columns] - self.centre) / self.spread

    def straying(self, path: Array) -> float:
        """Measure how far a path lies from the data's attractor, in their own gaps on it."""
        from scipy.spatial import KDTree  # slow to import

        if not np.isfinite(path).all():
            return inf
        if self.windows is None:
            return 0.0
        tree = KDTree(self.windows)
        gaps = tree.query(self.windows, 2)[0][:, 1]
        theirs = tree.query(_windows(self._standard(path)))[0]
        return theirs.mean() / max(gaps.mean(), 1e-3)  # a cycle may repeat its very rows

    def distance(self, path: Array) -> float:
        """Add how far a path's distributions are from these to how far its autocorrelation is."""
        if not np.isfinite(path).all():
            return inf
        quantiles, correlations = _statistics([self._standard(path)], len(self.correlations))
        apart = np.abs(quantiles - self.quantiles).mean()
        return apart + np.abs(correlations - self.correlations).mean()


def _windows(path: Array) -> Array:
    # Each has six numbers or more.
    rows = min(len(path), ceil(6 / path.shape[1]))
    return sliding_window_view(path, rows, axis=0).reshape(len(path) - rows + 1, -1)


def _statistics(paths: Sequence[Array], lags: int) -> tuple[Array, Array]:
    return np.quantile(np.concatenate(paths), _LEVELS, axis=0), autocorrelation(paths)[:lags]


# Trajectories that carry the noise which a model leaves.
#
# A model of a hidden path knows two kinds. That of the dynamics is fed back, and that of
# observation is only added to the result. Any other model was fitted to noisy inputs, and its
# weights already discount their noise. Its one-step errors are drawn again, and fed back.


def sample_path(
    model: Model, errors: Array | None, past: Trajectory, drivers: Array, random: Generator
) -> Array:
    """Draw one path after `past`. It is NaN from where it blows up."""
    if isinstance(model, Reduced):
        path = sample_path(model.model, errors, model.reduction.reduce(past), drivers, random)
        return model.restored(path, past) + model.reduction.draw_rest(len(path), random)
    if noise := model.noise:
        return _from_hidden_path(model, noise, past[-model.context :], drivers, random)
    if errors is None or not len(errors):
        raise InputError(
            "This model kept no errors to draw from, as those of earlier releases did not. Fit it "
            "again, or call `refit` of Auto."
        )
    return model.kicked(past, drivers, random.choice(errors - errors.mean(axis=0), len(drivers)))


def _from_hidden_path(
    model: Model, noise: Noise, past: Trajectory, drivers: Array, random: Generator
) -> Array:
    columns = past.roles.series

    def observed(series: Array) -> Array:
        errors = noise.observation * random.standard_normal(series.shape)
        return model.transform.unlevel(model.transform.level(series) + errors)

    # Fresh noise on the past moves the filter's state by about as much as that is uncertain.
    first, later = np.split(drivers, [model.core.span])
    kicks = noise.dynamics * random.standard_normal((len(drivers), columns))
    start = model.kicked(replace(past, series=observed(past.series)), first, kicks[: len(first)])
    rest = np.full((len(later), columns), np.nan)
    if len(later) and np.isfinite(start).all():
        rest = model.bare.kicked(past.extended(first, start), later, kicks[len(first) :])
    return observed(np.concatenate([start, rest]))


# Which member of an ensemble runs most like the training data in the long run.


_STEPS = 3000  # of a free run
_EXACT = 1e-6  # of each variable's range, is the largest one-step error of an exact model
_CHANCE = 0.1  # by which two runs of one system may differ in their distance
_UNLIKE = 0.5  # is the distance of a run that has come to rest, at least
_STRAYING = 2.0  # of the data's own gaps. A run that lies further off has left their attractor


class Member(NamedTuple):
    """One model of an ensemble."""

    name: str  # of its estimator
    model: Model
    residuals: Array | None = None  # as in `Fit`


def _steps(members: Sequence[Member], usual: int) -> int:
    """Shorten a run of large models to about 2e9 flops."""
    dearest = max(member.model.core.step_flops for member in members)
    return int(np.clip(2e9 / (1 + dearest), 500, usual))


def _late_run(member: Member, past: Trajectory, climate: Climate, steps: int) -> Array:
    """Run free after a small kick, and keep the second half. An attractor draws the run back."""
    kicks = np.zeros((steps, past.roles.series))
    kicks[0, climate.columns] = 1e-3 * climate.spread
    return member.model.kicked(past, past.held_drivers(steps), kicks)[steps // 2 :]


def stays(member: Member, past: Trajectory, climate: Climate) -> bool:
    """Tell whether its free run keeps to the data's attractor, and goes on moving as they do."""
    run = _late_run(member, past, climate, _steps([member], _STEPS))
    return climate.straying(run) < _STRAYING and climate.distance(run) < _UNLIKE


def escapes(member: Member, past: Trajectory, climate: Climate, envelope: Envelope) -> bool:
    """Tell whether its free run ends up far outside the data's range."""
    return not envelope.holds(_late_run(member, past, climate, _steps([member], _STEPS))).all()


def truest_runs(members: Sequence[Member], past: Trajectory, climate: Climate) -> list[Member]:
    """List the members whose free runs are about as true to the data as any, the plainest first.

    The less memory a model has, the fewer exponents it has of its own.
    """
    members = sorted(members, key=lambda own: (own.model.bare.context, own.model.core.step_flops))
    runs = [_late_run(member, past, climate, _steps(members, _STEPS)) for member in members]
    straying = np.array(list(map(climate.straying, runs)))
    near = straying <= max(_STRAYING, straying.min())
    distances = np.where(near, list(map(climate.distance, runs)), np.inf)
    return list(compress(members, distances <= distances.min() + _CHANCE))


def replays(model: Model) -> bool:
    """Tell whether it looks up the nearest training windows, and so has no derivatives."""
    core = model.core
    if isinstance(core, LinearReadout):
        return isinstance(core.basis, Replay)
    return isinstance(core, NearestWindows)


def is_exact_without_memory(member: Member, envelope: Envelope) -> bool:
    _, model, errors = member
    if model.context > 1 or errors is None or not len(errors):
        return False
    if replays(model):
        return False  # it finds each training row itself, and so never errs there
    return bool((np.abs(errors) < _EXACT * envelope.widths).all())


def by_truest_samples(
    members: Sequence[Member], past: Trajectory, climate: Climate
) -> list[Member]:
    """Sort the members by how true a sample path of each is to the climate.

    Its statistics settle more slowly than those of a free run, so it is ten times as long.
    """
    drivers = past.held_drivers(_steps(members, 10 * _STEPS))

    def distance(member: Member) -> float:
        random = np.random.default_rng(0)
        return climate.distance(sample_path(member.model, member.residuals, past, drivers, random))

    return sorted(members, key=distance)
