"""A vector field of monomials and given terms, whose state a Kalman filter follows.

Its features are the state at the next row. The state is in raw units. The monomials are of its
distance from an `origin`, which is zero unless the data lie far from there.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.equations.parser import parse_terms
from kernel_ngrc.recurrences.basis import Loops, Window
from kernel_ngrc.recurrences.hidden import CONTEXT, Hidden, Steps, observe, predict
from kernel_ngrc.recurrences.integration import Field, advance, advance_each, terms_at
from kernel_ngrc.recurrences.monomials import Monomials, plain_monomials
from kernel_ngrc.storage.compiled import compiled

# How a driver runs between two rows: through both values, or at the first or the second one.
Course = Literal["smooth", "first", "second"]

NO_WEIGHTS = np.empty((0, 2), np.int64)
_NO_NOISE = 1e-200  # a variance that is nothing, and can still be divided by
_NUDGE = 1e-6  # of a variable's spread, for central differences
_UNEXPLAINED = 0.1  # of a variable's change, beyond which a law does not fit
_DROWNED = 0.5  # of a variable's variance is noise, beyond which a law explains too little of it
_LONGEST_STRIDE = 1.0  # spreads. That is six rows to an oscillation, and a law may be an alias
_PROVEN = 0.01  # unless it misses less of the change than this, and of the variance
_SHORT_GAP = 0.3  # of the next gap. Over a shorter one, noise would swamp a driver's curvature


@compiled
def _flow(state: Any, z: Array, wanted: bool) -> Array:
    """Take one step of the filter, and return the state that it predicts for the next row.

    The input z corrects the state h (`observe`). Then h' = f(h) is integrated over the gap, in
    `fine` steps for the state and in `coarse` steps for its derivatives.
    """
    field, fine, coarse, step, noise, process, centre, spread = state[:8]
    hidden, covariance, started, row, plain, linear, misses, features = state[8:]
    fed = len(noise)
    weights = np.empty((0, 2), np.int64)
    if not (started[0] and observe(hidden, covariance, z, noise, misses)):
        started[0] = True
        covariance[:] = 0.0
        for i in range(fed):
            unseen = np.isnan(z[i])
            hidden[i], covariance[i, i] = (
                (centre[i], spread[i] ** 2) if unseen else (z[i], noise[i])
            )
    for i in range(len(z)):
        row[i] = hidden[i] if i < fed else z[i]
    advance(field, row, fine, weights, plain)
    advance(field, row, coarse, weights, linear)
    for i in range(fed):
        features[i] = plain[0, i, 0]
    predict(hidden, covariance, features, linear[0, :, 1:], process * (z[-1] / step))
    return features


def _courses(drivers: Array, gaps: Array, course: Course) -> list[Array]:
    """Write each driver between two rows as a + b s + c s^2, where s runs from 0 to 1."""
    changes = np.diff(drivers, axis=0)
    bends = np.zeros_like(changes)
    if course != "smooth":
        return [drivers[:-1] if course == "first" else drivers[1:], bends, bends]
    # The parabola passes through the row before too, so no later row is needed.
    ratios = (gaps[:-1] / gaps[1:])[:, None]
    curved = (changes[1:] - changes[:-1] / ratios) / (1 + ratios)
    bends[1:] = np.where(ratios > _SHORT_GAP, curved, 0.0)
    return [drivers[:-1], changes - bends, bends]


@dataclass(frozen=True)
class Flow(Hidden):
    """The derivative of the state is law @ (1, the given terms, the monomials up to `degree`)."""

    names: Any  # of the variables and then the drivers, as the `terms` call them
    terms: Any  # expressions
    degree: int
    law: Array
    noise: Array
    process: Array  # the variance that is added to each variable in the usual `step`
    centre: Array  # the mean of each variable
    spread: Array  # and its standard deviation
    step: float  # the median gap between training rows
    fine: float  # the longest RK4 step for the state
    coarse: float  # and for its derivatives, which need far fewer digits
    course: Course = "smooth"
    allowance: float = 0.0  # of the noise, is added to the filter's process noise
    unexplained: float = 0.0  # the largest share of a variable's change that the law misses
    stride: float = 0.0  # the largest usual change of a variable in a step, in its spreads
    parameters: Any = ()  # their places among the `names`
    parameter_degree: int = 1  # the highest of theirs, in a monomial
    origin: Any = ()  # of each variable and driver. Without any, it is zero
    sums: Any = ()  # that the data conserve: in each row, a weight for each variable, and the total

    loops = Loops.around(_flow)
    timed = True

    def __post_init__(self) -> None:
        # The compiled loops check no bounds, and these arrays may come from a file.
        vectors = (self.noise, self.process, self.centre, self.spread)
        shape = len(self.noise), 1 + len(self.terms) + self.monomials.size
        if self.law.shape != shape or any(values.shape != shape[:1] for values in vectors):
            raise ValueError("the law does not fit its terms")
        if len(self.offsets) != len(self.names):
            raise ValueError("the origin does not fit the names")
        if len(self.names) < len(self.law) or not min(self.step, self.fine, self.coarse) > 0:
            raise ValueError("the law lacks its names or its steps")

    @property
    def offsets(self) -> Array:
        return np.array(self.origin, float) if len(self.origin) else np.zeros(len(self.names))

    @property
    def products(self) -> list[tuple[int, ...] | None]:
        """The factors of each column of the law, by their places. A given term has None."""
        found: list[tuple[int, ...]] = [()]
        for parent, factor in zip(self.monomials.parents, self.monomials.factors, strict=True):
            found.append((*found[1 + parent], int(factor)))
        return [(), *[None] * len(self.terms), *found[1:]]

    @property
    def monomials(self) -> Monomials:
        return self._monomials(self.degree)

    def _monomials(self, degree: int) -> Monomials:
        limited = tuple(map(int, self.parameters))
        limit = int(self.parameter_degree)
        return plain_monomials(int(degree), len(self.names), limited, limit)

    @property
    def size(self) -> int:
        return len(self.law)

    span = 1

    @property
    def context(self) -> int:
        return CONTEXT if self.noise.max() > _NO_NOISE else 1

    @property
    def bare(self) -> Self:
        """A filter that expects no noise starts afresh from any input that surprises it."""
        return replace(self, noise=np.full(self.size, _NO_NOISE), process=np.zeros(self.size))

    @property
    def step_flops(self) -> float:
        substeps = self.step / self.fine + self.size * self.step / self.coarse
        return float(200 * substeps * self.size * self._needed().sum())

    @property
    def remark(self) -> str:
        share = np.sqrt(np.mean(self.noise / self.spread**2))
        return f", keeping {np.count_nonzero(self.law)}, filtering noise of {share:.2g}"

    @property
    def doubt(self) -> str:
        noise = np.max(self.noise / self.spread**2)
        proven = self.unexplained < _PROVEN and noise < _PROVEN
        if noise > _DROWNED or (self.stride > _LONGEST_STRIDE and not proven):
            return (
                "No law in continuous time fits these data: a row says too little of the next. "
                "They may be a map's, too coarsely sampled, or mostly noise. Use Auto, or sample "
                "more finely."
            )
        if self.unexplained > _UNEXPLAINED:
            return (
                f"The law does not fit: it leaves {self.unexplained:.0%} of a variable's change "
                "unexplained. A variable may be hidden, the dynamics may be random, or the law may "
                "need other `terms`."
            )
        return ""

    @property
    def degrees(self) -> Indices:
        """The degree of each column of the law. A given term counts as a constant does."""
        return np.concatenate([np.zeros(1 + len(self.terms), np.int64), self.monomials.degrees])

    def with_constants(self, whole: "Flow", varying: Mask) -> "Flow":
        """Become a flow of all the columns of `whole`, of which it has only the `varying` ones."""
        whole = whole.with_degree(self.degree)
        inputs = np.r_[np.flatnonzero(varying), whole.size : len(whole.names)]
        given = list(range(1 + len(self.terms)))
        products = whole.products
        columns = [products.index(tuple(inputs[list(p)])) for p in self.products if p]
        law = whole.law.copy()
        origin = whole.offsets
        sums = np.zeros((len(self.sums), whole.size + 1))
        law[np.ix_(inputs[: self.size], given + columns)] = self.law
        origin[inputs] = self.offsets
        sums[:, np.r_[varying, True]] = np.reshape(self.sums, (-1, self.size + 1))
        noise = (_NUDGE**2 * whole.spread) ** 2
        process = np.zeros(whole.size)
        noise[varying] = self.noise
        process[varying] = self.process
        same = {
            name: getattr(whole, name)
            for name in ("names", "terms", "centre", "spread", "parameters")
        }
        return replace(
            self, **same, law=law, origin=origin, sums=sums, noise=noise, process=process
        )

    def with_degree(self, degree: int) -> Self:
        """Add monomials of weight 0, or drop the highest."""
        width = 1 + len(self.terms) + self._monomials(degree).size
        law = np.pad(self.law[:, :width], [(0, 0), (0, max(0, width - self.law.shape[1]))])
        return replace(self, degree=degree, law=law)

    @cached_property
    def _parents(self) -> tuple[Indices, Indices]:
        """The parent and the factor of each term, as `Monomials` has them.

        The window holds the inputs and then the given terms, each of which is a monomial of it.
        """
        given = len(self.terms)
        monomials = self.monomials
        shifted = np.where(monomials.parents < 0, -1, monomials.parents + given)
        factors = np.concatenate([len(self.names) + np.arange(given), monomials.factors])
        return np.concatenate([np.full(given, -1), shifted]), factors

    def _needed(self, weights: Indices = NO_WEIGHTS) -> Mask:
        """Mark the columns of the law that are in use or among `weights`, and their parents."""
        needed = np.asarray(self.law.any(axis=0))
        parents = self._parents[0]
        needed[0] = needed[weights[:, 1]] = True
        for _ in range(self.degree):
            needed[1 + parents[needed[1:]]] = True
        return needed

    def field(self, columns: Mask) -> Field:
        """Gather what the compiled loops need for those columns of the law, and room to work."""
        program = parse_terms(tuple(map(str, self.terms)), tuple(map(str, self.names)))
        inputs = len(self.names)
        given = len(self.terms)
        parents, factors = (product[columns[1:]] for product in self._parents)
        parents = (np.cumsum(columns) - 2)[1 + parents]
        window = np.empty(inputs + given)
        features = np.empty(len(parents))
        slopes = np.empty((self.size, len(window)))
        sides = np.empty((2, given))
        return (
            *(parents, factors, np.ascontiguousarray(self.law[:, columns])),
            *(program.code, program.registers.copy(), program.outputs),
            *(_NUDGE * self.spread, window, features, slopes, sides, self.offsets),
        )

    def raw_inputs(self, trajectory: Trajectory) -> Array:
        if trajectory.drivers.shape[1] != len(self.names) - self.size:
            raise ValueError("the law does not fit the drivers")
        times = trajectory.times(self.step)
        gaps = np.diff(times)
        seen = np.where(trajectory.filled_mask[:, : self.size], np.nan, trajectory.series)
        courses = _courses(trajectory.drivers, gaps, self.course)
        return np.column_stack([seen[:-1], *courses, times[:-1], gaps])

    def state(self, dimension: int) -> tuple[Any, ...]:
        fed = self.size
        return (
            *(self.field(self._needed()), float(self.fine), float(self.coarse), float(self.step)),
            *(self.noise, self.process + self.allowance * self.noise, self.centre, self.spread),
            *(np.zeros(fed), np.zeros((fed, fed)), np.zeros(1, bool), np.zeros(dimension)),
            *(np.empty((4, fed, 1)), np.empty((4, fed, 1 + fed))),
            *(np.zeros((2, fed)), np.zeros(fed)),
        )

    def advanced(self, rows: Array, longest: float) -> Array:
        """Return the state at the end of each row's gap, by steps of at most `longest`."""
        values = np.empty((len(rows), self.size, 1))
        advance_each(self.field(self._needed()), rows, float(longest), NO_WEIGHTS, values)
        return values[:, :, 0]

    def terms_at(self, rows: Array, share: float = 0.0) -> Array:
        """Return what each column of the law multiplies, at each row's state."""
        return terms_at(self.field(np.ones(self.law.shape[1], bool)), rows, share)

    def steps(self, path: Array, weights: Indices = NO_WEIGHTS) -> Steps:
        """Linearise it. The features are the derivatives in those `weights` of the law."""
        rows = path[:-1]
        fed = self.size
        found = np.empty((len(rows), fed, 1 + fed + len(weights)))
        columns = self._needed(weights)
        places = np.column_stack([weights[:, 0], (np.cumsum(columns) - 1)[weights[:, 1]]])
        advance_each(self.field(columns), rows, float(self.coarse), places, found)
        values = found[:, :, 0] if self.fine == self.coarse else self.advanced(rows, self.fine)
        features = found[:, :, 1 + fed :].reshape(len(rows) * fed, len(weights))
        window = Window.over((np.zeros(1, np.int64), fed))
        return Steps(values, found[:, :, 1 : 1 + fed], window, rows[:, -1] / self.step, features)
