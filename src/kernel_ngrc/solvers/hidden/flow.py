"""Fits a sparse vector field and the hidden path behind noisy data together.

Each round takes a Gauss-Newton step of `path.py` in the weights and in the path, and then
updates the variances. Some rounds also choose the terms again, among all that the degree allows.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.patterns import autocorrelation
from kernel_ngrc.errors import FitError
from kernel_ngrc.recurrences.flow import Flow
from kernel_ngrc.solvers.hidden.path import (
    Errors,
    Piece,
    Variances,
    biases_weights,
    tilted,
    volume_slopes,
)
from kernel_ngrc.solvers.hidden.smoother import Account, updated
from kernel_ngrc.solvers.hidden.subsets import Problem
from kernel_ngrc.solvers.ridge.qr import factorize, penalize

# Chooses RK4 steps that are short enough for the integrator's error not to pass for a term.


_SUBSTEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)  # to the usual gap
_OF_NOISE = 0.002  # is the error allowed in a step. Being systematic, it adds up faster than noise
_LOST = 1e300  # the error of a step that blows up
_FINEST = 1e-9  # of a variable's spread. No smaller error is asked for
_COARSEST = 1e-3  # of that spread, is allowed in a step that only gives derivatives


def _error(flow: Flow, rows: Array, count: int) -> Array:
    """Estimate each variable's error in a usual gap of so many steps, from twice as many."""
    misses = flow.advanced(rows, flow.step / count) - flow.advanced(rows, flow.step / count / 2)
    return np.quantile(np.nan_to_num(np.abs(misses), nan=_LOST, posinf=_LOST), 0.95, axis=0)


def _adapted(flow: Flow, rows: Array, length: float, allowed: Array) -> float:
    """Shorten a step until its error is `allowed`, or lengthen it a little if it stays so."""
    count = round(flow.step / length)
    for tried in _SUBSTEPS[max(0, _SUBSTEPS.index(count) - 1) :]:
        if (_error(flow, rows, tried) <= allowed).all():
            break
    return flow.step / tried


def with_fitting_steps(flow: Flow, paths: Sequence[Array]) -> Flow:
    """Adapt both of a flow's steps, on some of the rows."""
    stride = 1 + sum(map(len, paths)) // 100
    rows = np.concatenate([path[:-1:stride] for path in paths])
    rows[:, -1] = flow.step
    allowed = np.maximum(_OF_NOISE * np.sqrt(flow.noise + flow.process), _FINEST * flow.spread)
    fine = _adapted(flow, rows, flow.fine, allowed)
    coarse = _adapted(flow, rows, flow.coarse, _COARSEST * flow.spread)
    return replace(flow, fine=fine, coarse=max(coarse, fine))


ROUNDS = 20  # at most, in one descent
CHOOSING_EVERY = 3  # rounds
_PRICE = 4.5**2  # a term must stand so many standard errors from zero, squared
_DEGREE_PRICE = 0.25  # of that is added for each degree, so that the lower of two like terms wins
NEGLIGIBLE = 1e-3  # of a variable's change. So small a term may come from the data's own integrator
_DECISIVE = 10.0  # times all the squared errors, is what such a term must remove
_NEARLY_ALL = 0.95  # of its variable's squared errors. A term that removes so much is always kept
_INVISIBLE = 1e-6  # of a variable's change. A smaller term is never kept
_WORSE = 0.5  # in the deviance of each value. A step that loses so much has gone wrong
_NO_GAIN = 0.1  # in the whole deviance
_STEP_SHARES = (1.0, 0.5, 0.1)  # of a step in the weights, that are tried in turn
_BLOWN_UP = (LinAlgError, ValueError, FitError)


def _by_degree(flow: Flow) -> Array:
    return _PRICE * (1 + _DEGREE_PRICE * flow.degrees)


@dataclass(frozen=True)
class Fit:
    flow: Flow
    paths: Sequence[Array]
    deviance: float = inf  # minus twice the log likelihood
    likeness: Array | float = 1.0  # for each variable, the errors that count as one

    @property
    def variances(self) -> Variances:
        return Variances(self.flow.noise, self.flow.process)

    @property
    def prices(self) -> Array:
        """What each weight of the law must gain in the deviance."""
        return np.outer(np.broadcast_to(self.likeness, self.flow.size), _by_degree(self.flow))

    def beats(self, other: "Fit") -> bool:
        """Tell whether it is better by more than the price of its further terms.

        The likelier fit's errors set the prices. The other's may be alike only as it is wrong.
        """
        likeness = min(self, other, key=lambda fit: fit.deviance).likeness
        ours, theirs = (
            fit.deviance + replace(fit, likeness=likeness).prices[fit.flow.law != 0].sum()
            for fit in (self, other)
        )
        return bool(ours < theirs)


class Descent(NamedTuple):
    """The data and the settings of one fit."""

    pieces: Sequence[Piece]
    change: Array  # the mean square of each variable's increments
    sparse: bool
    ridge: float
    with_volume: bool = False  # allow for it, as `volume` says

    @property
    def rows(self) -> int:
        return sum(len(piece.seen) - 1 for piece in self.pieces)

    def is_exact(self, fit: Fit) -> bool:
        return bool((fit.variances.total <= NEGLIGIBLE**2 * self.change).all())

    def _triangle(self, fit: Fit, free: Mask) -> Array:
        """Return R of the whitened derivatives in the `free` weights, beside their target."""
        flow = fit.flow
        places = np.argwhere(free)
        slopes = []

        def whitened(piece: Piece, path: Array) -> Array:
            errors = Errors.of(flow.steps(path, places), piece.seen, path, fit.variances)
            if self.with_volume:
                slopes.append(volume_slopes(flow, path, errors, places))
            features = errors.steps.features
            return errors.whiten(np.c_[features, errors.at_data + features @ flow.law[free]])

        no_targets = np.empty((self.rows * flow.size, 0))
        blocks = map(whitened, self.pieces, fit.paths)
        triangle = factorize(blocks, no_targets, len(places) + 1, ones=False)
        if self.with_volume:
            triangle = tilted(triangle, np.sum(slopes, axis=0))
        if not self.ridge:
            return triangle
        # A weight is measured by the spreads that its term adds to its variable in a step.
        sizes = np.sqrt((flow.terms_at(fit.paths[0]) ** 2).mean(axis=0))
        return penalize(triangle, np.outer(flow.step / flow.spread, sizes)[free], self.ridge)

    def _prices(self, fit: Fit, residual: float) -> Array:
        """Raise the prices in exact data, where an integrator's faintest flaw is significant."""
        signal = self.rows * self.change / fit.variances.total
        decisive = np.minimum(NEGLIGIBLE**2 * signal, _DECISIVE * residual)
        prices = np.maximum(fit.prices, decisive[:, None])
        # The squared errors of one variable sum to about the rows, so no term can gain more.
        prices = np.minimum(prices, np.maximum(_NEARLY_ALL * self.rows, _by_degree(fit.flow)))
        return np.maximum(prices, _INVISIBLE**2 * signal[:, None])

    def with_weights(self, fit: Fit, choose: bool) -> Fit:
        """Take a step in the weights that are in use or, to `choose` them again, in all."""
        flow = fit.flow
        free = (flow.law != 0) | choose | (not self.sparse)
        if not free.any():
            return fit
        problem = Problem(self._triangle(fit, free))
        prices = self._prices(fit, problem.least_residual)[free]
        if choose and self.sparse:
            degrees = np.tile(flow.degrees, flow.size)
            used = flow.law.ravel() != 0
            highest = degrees[used].max(initial=0)
            limits = sorted({max(1, highest - 1), highest, flow.degree})
            starts = [used, *(degrees <= limit for limit in limits)]
            subset = problem.cheapest(starts, prices)
        else:
            subset = problem.solve(np.ones(len(prices), bool), prices)
        law = np.zeros_like(flow.law)
        law[free] = subset.weights
        return replace(fit, flow=replace(flow, law=law))

    def with_paths(self, fit: Fit) -> tuple[Fit, bool]:
        """Take a step in the paths and the variances, and tell whether those have settled."""
        flow = fit.flow
        paths = []
        whitened = []
        accounts = []
        volume = 0.0
        for piece, path in zip(self.pieces, fit.paths, strict=True):
            errors = Errors.of(flow.steps(path), piece.seen, path, fit.variances)
            paths.append(errors.path())
            whitened.append(errors.whiten(errors.at_data[:, None]).reshape(-1, flow.size))
            accounts.append(Account.of(errors))
            volume += 2 * np.log(errors.factor[0]).sum()
        account = Account.total(accounts)
        variances, settled = updated(fit.variances, account, flow.spread)

        # This is the deviance once all the variances have been scaled to fit.
        found = account.found.sum()
        expected = account.expected.sum()
        count = self.rows * flow.size
        deviance = float(volume + count * np.log(max(found / expected, np.finfo(float).eps)))
        if not np.isfinite([deviance, *variances.total]).all():
            raise FitError("The law blew up between two rows.")
        likeness = np.array(
            [_likeness([errors[:, [i]] for errors in whitened]) for i in range(flow.size)]
        )
        flow = replace(flow, noise=variances.noise, process=variances.process)
        return Fit(flow, paths, deviance, likeness), settled

    def _round(self, fit: Fit, choose: bool) -> tuple[Fit, bool]:
        """Take a step in the weights and the paths. One that goes wrong is tried shorter."""
        fit = replace(fit, flow=with_fitting_steps(fit.flow, fit.paths))
        before = fit.flow.law
        after = self.with_weights(fit, choose).flow.law
        bound = fit.deviance + _WORSE * self.rows * fit.flow.size
        for share in _STEP_SHARES:
            flow = replace(fit.flow, law=(1 - share) * before + share * after)
            with suppress(*_BLOWN_UP):
                found, still = self.with_paths(replace(fit, flow=flow))
                if found.deviance < bound:
                    # The variances of an exact law wander with its integrator's errors.
                    stuck = self.is_exact(found) and found.deviance > fit.deviance
                    return found, (still or stuck) and share == 1
        raise FitError("No step helps.")

    def unbiased(self, fit: Fit) -> Fit:
        """Refit the weights of a law whose dynamics are random, for as long as that helps.

        The terms stay. The correction is an estimate, and too rough to choose them by.
        """
        if not biases_weights(fit.variances):
            return fit
        with suppress(*_BLOWN_UP), np.errstate(all="ignore"):
            for _ in range(ROUNDS):
                found, _ = self._replace(with_volume=True)._round(fit, choose=False)
                if not found.deviance < fit.deviance - _NO_GAIN:
                    break
                fit = found
        return fit

    def run(self, start: Fit, rounds: int = ROUNDS) -> Fit | None:
        """Descend until the terms and the variances settle. It gives None if no round is sound."""
        fit = start
        still = False
        with suppress(*_BLOWN_UP), np.errstate(all="ignore"):
            for done in range(rounds):
                before = fit.flow.law != 0
                choose = still or done % CHOOSING_EVERY == 0
                fit, still = self._round(fit, choose)
                if done and still and choose and np.array_equal(before, fit.flow.law != 0):
                    break
        return None if fit is start else fit


def _likeness(errors: list[Array]) -> float:
    """Count the successive errors that tell only as much as one independent error would."""
    rows = sum(map(len, errors))
    correlations = autocorrelation(errors)[1 : 1 + min(200, rows // 10)]
    return max(1.0, 1 + 2 * float(np.sum(correlations**2 - 1 / rows)))
