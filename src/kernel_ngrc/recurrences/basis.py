"""A feature map with memory, and the two loops that drive any such map: open and closed."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import ceil, inf, log
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.space import Lattice
from kernel_ngrc.data.trajectory import Roles, Trajectory
from kernel_ngrc.storage.compiled import compiled, compiled_with, reduction

# The compiled vector loops that several feature maps share.


@reduction
def multiply(weights: Array, features: Array, out: Array) -> None:
    """Set out = weights @ features, three rows to a pass, since memory traffic is the cost."""
    whole = len(out) - len(out) % 3
    for row in range(0, whole, 3):
        first = weights[row]
        second = weights[row + 1]
        third = weights[row + 2]
        a = b = c = 0.0
        for i in range(len(features)):
            a += first[i] * features[i]
            b += second[i] * features[i]
            c += third[i] * features[i]
        out[row] = a
        out[row + 1] = b
        out[row + 2] = c
    for row in range(whole, len(out)):
        first = weights[row]
        a = 0.0
        for i in range(len(features)):
            a += first[i] * features[i]
        out[row] = a


@compiled
def inner_products(values: Array, offsets: Indices, start: int, vector: Array, out: Array) -> None:
    """Set out[i] to the sum over k of vector[k] values[offsets[k] + start + i].

    Six terms go in a pass.
    """
    whole = len(vector) - len(vector) % 6
    for i in range(len(out)):
        out[i] = 0.0
    for k in range(0, whole, 6):
        a = values[offsets[k] + start :]
        b = values[offsets[k + 1] + start :]
        c = values[offsets[k + 2] + start :]
        d = values[offsets[k + 3] + start :]
        e = values[offsets[k + 4] + start :]
        f = values[offsets[k + 5] + start :]
        p = vector[k]
        q = vector[k + 1]
        r = vector[k + 2]
        s = vector[k + 3]
        t = vector[k + 4]
        u = vector[k + 5]
        for i in range(len(out)):
            out[i] = out[i] + p * a[i] + q * b[i] + r * c[i] + s * d[i] + t * e[i] + u * f[i]
    for k in range(whole, len(vector)):
        a = values[offsets[k] + start :]
        p = vector[k]
        for i in range(len(out)):
            out[i] += p * a[i]


BLOCK = 2048  # rows of features held at a time

NO_KICKS: Array = np.empty((0, 0))

# step(state, z, wanted) takes one scaled input, updates `state` in place and returns the features.
# Those may be stale if they are not `wanted`.
Step = Callable[[Any, Array, bool], Array]
step: Step  # bound in each copy of the loops: see `Loops.around`


class Readout(NamedTuple):
    """output = weights @ features + bias, in raw units, plus the last output if `increments`."""

    weights: Array
    bias: Array
    increments: bool
    shift: Array  # features are computed from (input - shift) / scale
    scale: Array
    floor: Array  # an output beyond these has blown up
    ceiling: Array
    stops: Array = np.empty((0, 0))  # if it has rows, outputs are held between the two


def _open_loop(state: Any, inputs: Array, rows: Array) -> None:
    skipped = len(inputs) - len(rows)
    for t in range(len(inputs)):
        features = step(state, inputs[t], t >= skipped)  # noqa: F821
        if t >= skipped:
            row = rows[t - skipped]
            for i in range(len(row)):
                row[i] = features[i]


def _closed_loop(
    state: Any,
    z: Array,
    last: Array,
    drivers: Array,
    kicks: Array,
    readout: Any,
    radius: float,
    path: Array,
) -> None:
    # The fields of a `Readout` come as a plain tuple, whose type Numba finds far more quickly.
    """Fill `path`, of shape (steps, d), by feeding each output back as the next input.

        x[t] = weights @ features(z[t]) + bias + kicks[t]     (plus x[t-1], with `increments`)
        z[t+1] = [(x[t] - shift) / scale, drivers[t+1]]

    It returns early where x leaves [floor, ceiling], or z leaves the ball of that `radius`.
    """
    weights, bias, increments, shift, scale, floor, ceiling, stops = readout
    output = np.empty_like(last)
    for t in range(len(path)):
        multiply(weights, step(state, z, True), output)  # noqa: F821
        squares = 0.0
        for i in range(len(last)):
            last[i] = (output[i] + bias[i]) + (last[i] if increments else 0.0)
            if len(kicks):
                last[i] += kicks[t, i]
            if len(stops) and np.isfinite(last[i]):
                last[i] = min(max(last[i], stops[0, i]), stops[1, i])
            if not floor[i] <= last[i] <= ceiling[i]:
                return
            z[i] = (last[i] - shift[i]) / scale[i]
            squares += z[i] * z[i]
        if squares > radius * radius:
            return
        for i in range(len(last)):
            path[t, i] = last[i]
        if len(z) > len(last) and t + 1 < len(path):
            for i in range(len(last), len(z)):
                z[i] = drivers[t + 1, i - len(last)]
                squares += z[i] * z[i]
            if squares > radius * radius:  # the drivers are given, so the forecast is not to blame
                for i in range(len(z)):
                    z[i] *= radius / np.sqrt(squares)


class Loops(NamedTuple):
    open: Callable[..., None]
    closed: Callable[..., None]

    @classmethod
    def around(cls, step: Step, multiply: Callable[..., None] = multiply) -> "Loops":
        loops = _open_loop, _closed_loop
        return cls(*(compiled_with(loop, step=step, multiply=multiply) for loop in loops))


class Basis(ABC):
    """A feature map of the past of a scaled input sequence.

    Subclasses are dataclasses of arrays and numbers, which model files store field by field.
    """

    loops: ClassVar[Loops]
    timed: ClassVar[bool] = False  # whether it takes the rows' true times, and its inputs unscaled

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of features."""

    @property
    @abstractmethod
    def span(self) -> int:
        """The fewest inputs that define the features."""

    @property
    def context(self) -> int:
        """The number of inputs beyond which the past has no effect in float64."""
        return self.span

    @property
    def radius(self) -> float:
        """The largest norm of an input for which the features are defined."""
        return inf

    @property
    def lattice(self) -> Lattice | None:
        """The lattice that it takes the columns for, if it does."""
        return None

    @property
    def stepwise(self) -> bool:
        """Whether a free run is just its closed loop, which can then be taken a row at a time."""
        return type(self).roll is Basis.roll and not self.timed

    @property
    def bare(self) -> "Basis":
        """Its law alone, which takes every input for the true state. Only a filter differs."""
        return self

    @property
    def step_flops(self) -> float:
        """Roughly the work of one step, beside that of reading the features out."""
        return 10.0 * self.size

    @property
    def remark(self) -> str:
        """What the tables should say of it, beyond what was known before the fit."""
        return ""

    def raw_inputs(self, trajectory: Trajectory) -> Array:
        """Return the raw input for each target of a trajectory."""
        return trajectory.inputs

    def takes(self, weights: Array, outputs: int) -> bool:
        """Tell whether these weights have the shape that `read` needs."""
        return weights.shape == (outputs, self.size)

    @abstractmethod
    def state(self, dimension: int) -> tuple[Any, ...]:
        """Return a fresh state for the step function, as after a past of zeros."""

    def rows(self, inputs: Array, first: int) -> Iterator[Array]:
        """Yield the features at inputs[first:], in blocks of rows."""
        state = self.state(inputs.shape[1])
        self.loops.open(state, inputs[:first], np.empty((0, self.size)))
        for start in range(first, len(inputs), BLOCK):
            block = inputs[start : start + BLOCK]
            rows = np.empty((len(block), self.size))
            self.loops.open(state, block, rows)
            yield rows

    def read(self, rows: Array, weights: Array) -> Array:
        """Return the readout of each row of features, less its bias."""
        return rows @ weights.T

    def roll(
        self, past: Array, last: Array, drivers: Array, readout: Readout, kicks: Array = NO_KICKS
    ) -> Array:
        """Feed the readout's outputs back as inputs, for as many steps as `drivers` has rows.

        `past` holds the scaled inputs up to the first step's, and `last` the raw series in that
        one. The drivers are scaled too. A path is NaN from the first step that blows up or leaves
        the domain. Any `kicks` are added to the outputs of each step.
        """
        state = self.state(past.shape[1])
        self.loops.open(state, past[:-1], np.empty((0, self.size)))
        path = np.full((len(drivers), len(last)), np.nan)
        start = past[-1].copy(), last.copy()
        self.loops.closed(state, *start, drivers, kicks, tuple(readout), self.radius, path)
        return path


@dataclass(frozen=True)
class Inputs:
    """The scaled inputs of every training trajectory, end to end."""

    values: Array
    starts: Indices  # the row at which each trajectory begins
    first: int  # the rows at the start of each that only fill the memory
    roles: Roles

    @cached_property
    def times(self) -> Indices:
        """The rows that are fitted."""
        ends = [*self.starts[1:], len(self.values)]
        return np.concatenate(list(map(np.arange, self.starts + self.first, ends)))

    def features(self, basis: Basis) -> Iterator[Array]:
        """Yield the features at `times`, in blocks of rows.

        Each trajectory starts with an empty memory.
        """
        for values in np.split(self.values, self.starts[1:]):
            yield from basis.rows(values, self.first)


def steps_to_forget(decay: float, remainder: float = 1e-17) -> int:
    """Count the steps until `remainder` is left of a memory that keeps `decay` each step."""
    return ceil(log(remainder) / log(decay)) if decay > 0 else 0


# Delay windows: some columns of the inputs, each at a few lags, side by side.


# The recent inputs, the newest first, in a ring that is written out twice so that no read wraps
# round. Then the place at which they begin, which of them to pick, and the window that is picked.
DelayLine = tuple[Array, Indices, Indices, Array]


def empty_line(length: int, picks: Indices) -> DelayLine:
    """Make a line that remembers `length` numbers, as after a past of zeros."""
    return np.zeros(2 * length), np.zeros(1, np.int64), picks, np.empty(len(picks))


class Window(NamedTuple):
    """Entry k of the window at time t is inputs[t - lags[k], columns[k]]."""

    lags: Indices
    columns: Indices

    @classmethod
    def over(cls, *blocks: tuple[Indices | list[int], int]) -> "Window":
        """Build a window from blocks.

        Each block is some lags, and the number of next columns that are taken at them.
        """
        lags = []
        columns = []
        done = 0
        for taken, count in blocks:
            lags.append(np.repeat(taken, count))
            columns.append(np.tile(np.arange(done, done + count), len(taken)))
            done += count
        return cls(np.concatenate(lags), np.concatenate(columns))

    @property
    def width(self) -> int:
        return len(self.lags)

    def at(self, inputs: Array, times: Indices) -> Array:
        """Return the window at each of `times`, as a row."""
        return inputs[times[:, None] - self.lags, self.columns]


@compiled
def push(line: DelayLine, z: Array) -> Array:
    """Take in one input and return the window that ends with it."""
    ring, head, picks, window = line
    length = len(ring) // 2
    head[0] = (head[0] if head[0] else length) - len(z)
    recent = ring[head[0] :]
    for i in range(len(z)):
        recent[i] = recent[length + i] = z[i]
    for i in range(len(picks)):
        window[i] = recent[picks[i]]
    return window


@dataclass(frozen=True)
class WindowBasis(Basis):
    """A basis that is a function of a delay window."""

    lags: Indices
    columns: Indices

    @property
    def window(self) -> Window:
        return Window(self.lags, self.columns)

    @property
    def span(self) -> int:
        return int(self.lags.max()) + 1

    def delay_line(self, dimension: int) -> DelayLine:
        picks = self.lags * dimension + self.columns
        return empty_line(self.span * dimension, picks)


@dataclass(frozen=True)
class CentredBasis(WindowBasis):
    """One feature for each of `count` windows, the centres.

    Entry k of centre i is values[offsets[k] + i]. Consecutive windows overlap, so they take no more
    room than their series, and a step reads them from the processor's cache.
    """

    values: Array
    offsets: Indices
    count: int

    @classmethod
    def at(cls, inputs: Array, window: Window, times: Indices, *rest: Any) -> Self:
        """Centre the features on the windows at the ascending `times`."""
        if times[-1] - times[0] == len(times) - 1:
            values = inputs
            offsets = times[0] - window.lags + len(inputs) * window.columns
        else:
            values = window.at(inputs, times)
            offsets = len(times) * np.arange(window.width)
        return cls(window.lags, window.columns, values.T.flatten(), offsets, len(times), *rest)

    def __post_init__(self) -> None:
        if self.offsets.min() < 0 or self.offsets.max() + self.count > len(self.values):
            raise ValueError("the centres lie outside their values")

    @property
    def size(self) -> int:
        return self.count

    @property
    def step_flops(self) -> float:
        return (20.0 + 2 * len(self.lags)) * self.count

    def centres(self) -> Array:
        """Return the centres as the columns of a matrix."""
        return np.lib.stride_tricks.sliding_window_view(self.values, self.count)[self.offsets]
