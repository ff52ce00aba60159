"""The hidden path behind new data, under a model that has been fitted already.

The variances are learned again, since these data may be more or less noisy than its own were.
"""

from collections.abc import Sequence
from contextlib import suppress
from math import ceil
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import LinAlgError

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import Scaler
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.recurrences.basis import BLOCK, Basis
from kernel_ngrc.recurrences.flow import Flow
from kernel_ngrc.recurrences.hidden import Hidden
from kernel_ngrc.solvers.hidden.path import Errors, Piece, Variances

# Learns how much of a model's errors is noise of observation, and how much is its own.
#
# An update multiplies each variance by the ratio of the squares that it accounts for to those that
# it should account for. The fixed point makes the errors likeliest. Such updates are safe, but they
# crawl where two variances can stand in for each other. Newton's method takes over from small ones.


_DOUBT = 2.0  # degrees of freedom. A process noise that accounts for fewer dies away
_FASTEST = 30.0  # the factor by which a variance may move against the others in one update
_QUIETEST = 1e-20  # of a variable's variance, is the least noise
LEAST_SHARE = 1e-9  # of the noise's variance, is the least process noise, and the reverse
_FIRST_SHARE = 0.1  # of the noise's variance, is the process noise at first
_LEAST_FIRST = 1e-3  # of what those differences show, is the noise at first
_SETTLED = 1.3  # a variance that moves by a smaller factor
_WORTHWHILE = 4.0  # in the deviance. A variance within two standard errors of its best is left


def first_variances(series: Sequence[Array], spread: Array) -> Variances:
    """Guess the variances from what a cubic through each row's neighbours misses."""
    rough = np.concatenate([np.diff(path, 4, axis=0) for path in series])
    if not len(rough):
        rough = spread[None]
    # Fast swings inflate the mean, and are the model's to explain. The median is blind to them.
    mean = np.maximum(np.mean(rough**2, axis=0) / 70, _QUIETEST * spread**2)
    # Fourth differences have 70 times the variance of white noise, and the median square of a
    # standard normal is 0.455.
    noise = np.median(rough**2, axis=0) / 0.455 / 70
    return Variances(np.maximum(noise, _LEAST_FIRST * mean), _FIRST_SHARE * mean)


def _squares(errors: Errors, weighed: Array) -> Array:
    """Share the squares of weighed errors, one set in each column, out among the variances."""
    fed = errors.noise.shape[1]
    count = weighed.shape[1]
    pulls = (errors.jacobian.T @ weighed).reshape(-1, fed, count)
    noise = np.einsum("tic,tic,ti->i", pulls, pulls, np.where(errors.missing, 0.0, errors.noise))
    by_column = weighed.reshape(-1, fed, count)
    process = np.einsum("tic,tic,ti->i", by_column, by_column, errors.process)
    return np.array([noise / count, process / count])


def _curvature(errors: Errors, weighed: Array) -> Array:
    """Return the deviance's second derivatives in relative changes of the variances.

    They are the mean of the observed and the expected ones, which needs no traces.
    """
    fed = errors.noise.shape[1]
    noise = np.where(errors.missing, 0.0, errors.pull(weighed))
    process = weighed.reshape(-1, fed) * errors.process

    def by_variable(values: Array) -> Array:
        return (values[:, :, None] * np.eye(fed)).reshape(-1, fed)

    shares = errors.whiten(np.c_[errors.jacobian @ by_variable(noise), by_variable(process)])
    return shares.T @ shares


class Account(NamedTuple):
    """What some errors say of the variances. The squares have a row for each kind of variance."""

    found: Array  # the squares that each variance accounts for
    expected: Array  # and those that it should account for
    curvature: Array

    @classmethod
    def of(cls, errors: Errors) -> Self:
        weighed = errors.weigh(errors.at_data)
        # A few random vectors estimate the expected squares.
        probes = errors.probes(4)
        found = _squares(errors, weighed[:, None])
        return cls(found, _squares(errors, probes), _curvature(errors, weighed))

    @classmethod
    def total(cls, accounts: Sequence["Account"]) -> Self:
        return cls(*(np.sum(parts, axis=0) for parts in zip(*accounts, strict=True)))


def _safe_factors(account: Account) -> Array:
    found, expected = (total + np.finfo(float).tiny for total in (account.found, account.expected))
    common = found.sum() / expected.sum()
    ratios = found / common / (expected + np.array([[0.0], [_DOUBT]]))
    # A variance that accounts for little of its variable moves its own ratio only half as fast.
    powers = 2 - expected / expected.sum(axis=0)
    logarithms = (powers * np.log(ratios)).clip(-np.log(_FASTEST), np.log(_FASTEST))
    return common * np.exp(logarithms)


def _newtons_factors(account: Account) -> Array | None:
    """Return the factors of Newton's method, or None if they are not worth another round."""
    slopes = (account.found - account.expected).ravel()
    curvature = account.curvature
    changes = np.linalg.solve(curvature + np.eye(len(slopes)), slopes).clip(1 / _FASTEST - 1, 1.0)
    gain = changes @ (slopes - curvature @ changes / 2)
    return 1 + changes.reshape(2, -1) if gain > _WORTHWHILE else None


def _multiplied(variances: Variances, factors: Array, spread: Array) -> Variances:
    noise, process = np.array(variances) * factors
    noise = np.maximum(noise, np.maximum(_QUIETEST * spread**2, LEAST_SHARE * process))
    return Variances(noise, np.maximum(process, LEAST_SHARE * noise))


def updated(variances: Variances, account: Account, spread: Array) -> tuple[Variances, bool]:
    """Take one step towards the likeliest variances, and tell whether they have settled."""
    moved = _multiplied(variances, _safe_factors(account), spread)
    moves = np.abs(np.log(np.divide(moved, variances)))
    if not (moves[account.expected > _DOUBT / 4] < np.log(_SETTLED)).all():
        return moved, False
    factors = _newtons_factors(account)
    if factors is None:
        return moved, True
    return _multiplied(variances, factors, spread), False


_TELLING_ROWS = 30  # fewer say too little of their own noise
_SHARES = (1e-2, 1e-4, 1e-6, 0.0)  # of the noise, added as process noise in each round of a start


def hidden_paths(basis: Hidden, pieces: Sequence[Piece], spread: Array) -> list[Array] | None:
    """Return the likeliest path of each piece, or None if the model blows up on them."""
    fed = len(basis.noise)
    paths = [piece.start for piece in pieces]
    variances = first_variances([path[:, :fed] for path in paths], spread)
    if few := sum(map(len, paths)) < _TELLING_ROWS:
        variances = Variances(basis.noise, basis.process + np.zeros(fed))
    found = None
    with suppress(LinAlgError, ValueError), np.errstate(all="ignore"):
        for _ in range(24):
            accounts = []
            moved = []
            for piece, path in zip(pieces, paths, strict=True):
                errors = Errors.of(basis.steps(path), piece.seen, path, variances)
                accounts.append(Account.of(errors))
                moved.append(errors.path())
            account = Account.total(accounts)
            if not np.isfinite([account.found, account.expected]).all():
                break
            found = paths = moved
            if not few:
                variances, settled = updated(variances, account, spread)
                if settled:
                    break
    return found and [path[:, :fed] for path in found]


def last_state(basis: Hidden, piece: Piece) -> Array | None:
    """Return the likeliest state in a piece's last row, or None if the model blows up on it.

    A filter linearises each step once, around what it knew then. These rounds do so again.
    """
    path = piece.start
    try:
        with np.errstate(all="ignore"):
            for share in _SHARES:
                variances = Variances(basis.noise, basis.process + share * basis.noise)
                path = Errors.of(basis.steps(path), piece.seen, path, variances).path()
    except (LinAlgError, ValueError):
        return None
    return path[-1, : len(basis.noise)]


# Cuts trajectories into the pieces on which a hidden path is found.


_LONGEST_GAP = 20  # usual steps, over which a law is asked to carry a value that is not seen
_START_ROWS = 400  # of a past, whose hidden path starts a forecast


def stretches(trajectory: Trajectory, longest: int | None = BLOCK) -> list[slice]:
    """List the runs of rows that no long gap breaks, each cut to the `longest` that is wanted.

    A gap may be one in time, or a run of values of one variable that were not measured.
    """
    times = trajectory.times()
    rows = np.arange(len(trajectory))[:, None]
    step = trajectory.clock.step if trajectory.clock else 1.0
    missing = trajectory.filled_mask[:, : trajectory.roles.series]
    before = np.maximum.accumulate(np.where(missing, 0, rows), axis=0)
    after = np.minimum.accumulate(np.where(missing, len(rows) - 1, rows)[::-1], axis=0)[::-1]
    lost = (times[after] - times[before]).max(axis=1) > _LONGEST_GAP * step
    breaks = lost[1:] | lost[:-1] | (np.diff(times) > _LONGEST_GAP * step)
    found = []
    for run in np.split(rows[:, 0], 1 + np.flatnonzero(breaks)):
        if len(run) > 1:
            parts = np.array_split(run, ceil(len(run) / (longest or len(run))))
            found += [slice(int(part[0]), int(part[-1]) + 1) for part in parts]
    return found


def piece_of(basis: Hidden, trajectory: Trajectory, scaler: Scaler) -> Piece:
    """Lay a trajectory out as the basis's inputs, with one for its last row too."""
    fed = trajectory.roles.series
    start = basis.raw_inputs(trajectory.extended(trajectory.drivers[-1:]))
    start = np.c_[trajectory.series, start[:, fed:]]
    if not basis.timed:
        start = scaler.transform(start)
    seen = start.copy()
    seen[:, :fed][trajectory.filled_mask[:, :fed]] = np.nan
    return Piece(seen, start)


def refined_start(basis: Basis, past: Trajectory, inputs: Array) -> Array:
    """Replace the inputs of a past by its last hidden state, where the filter would be rough.

    That is where the filter needs more process noise than the law does, as under strong noise.
    """
    if not isinstance(basis, Flow) or (basis.allowance * basis.noise <= basis.process).all():
        return inputs
    past = past[-_START_ROWS:]
    recent = inputs[-_START_ROWS:]
    parts = stretches(past, longest=None)
    if not parts or parts[-1].stop < len(past):
        return inputs
    given = recent[parts[-1], basis.size :]
    state = last_state(basis, Piece(recent[parts[-1]], np.c_[past.series[parts[-1]], given]))
    return inputs if state is None else np.r_[state, given[-1]][None]


def smoothed_series(basis: Hidden, rows: Trajectory, scaler: Scaler) -> Array:
    """Find the hidden path of each stretch. Rows that lie in no stretch stay as they are."""
    fed = rows.roles.series
    parts = [part for part in stretches(rows, longest=None) if part.stop - part.start > basis.span]
    series = rows.series.copy()
    spread = rows.series.std(axis=0) / scaler.scale[:fed]
    pieces = [piece_of(basis, rows[part], scaler) for part in parts]
    paths = hidden_paths(basis, pieces, np.where(spread > 0, spread, 1.0)) if pieces else []
    if paths is None:
        raise InputError(
            "The model blows up on this series, so it cannot smooth it. Check the series' units "
            "and its step, or fit the model to it."
        )
    for part, path in zip(parts, paths, strict=True):
        series[part] = path * scaler.scale[:fed] + scaler.shift[:fed]
    return series
