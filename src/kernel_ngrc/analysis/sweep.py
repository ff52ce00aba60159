"""Follows a system's attractor through the values of one parameter.

The sweep goes outwards from a value at which the system is known. Each run starts where the last
one ended. A run that leaves is tried again by shorter steps of the parameter, which tells a sudden
change from steady growth, and finds the value at which the system tips.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.patterns import autocorrelation
from kernel_ngrc.data.scaling import LINGERING, Envelope
from kernel_ngrc.data.trajectory import Roles, Trajectory
from kernel_ngrc.errors import suggest
from kernel_ngrc.models.fit import Fit, repaired_past
from kernel_ngrc.models.model import State

# What a long path does: where it turns, and whether it repeats itself.


Regime = Literal["rests", "cycles", "chaotic", "leaves", "diverges"]

_ALIKE = 2e-3  # of a variable's width. Two turning points that are this close are the same
_SHARP = _ALIKE / 2  # of that width. A peak whose height is less sure than this is too sharp
_SIDE = 3  # rows on each side of a peak, through which a polynomial finds its height


def peaks(values: Array, side: int = _SIDE) -> Array:
    """Return the local maxima of a smooth variable, at their heights between the rows."""
    middle = values[_SIDE:-_SIDE]
    before = values[_SIDE - 1 : -_SIDE - 1]
    after = values[_SIDE + 1 : 1 - _SIDE]
    rows = _SIDE + np.flatnonzero((middle > before) & (middle >= after))
    offsets = np.arange(-side, side + 1)
    between = np.linspace(-1, 1, 101)
    weights = np.vander(between, len(offsets)) @ np.linalg.inv(np.vander(offsets))
    return (values[rows[:, None] + offsets] @ weights.T).max(axis=1)


def cycle_length(marks: Array, width: float) -> int:
    """Count the peaks, or the values of a map, after which they repeat. It is 0 if they do not."""
    marks = marks[-100:]
    for count in range(1, 1 + min(32, len(marks) // 3)):
        if np.abs(marks[count:] - marks[:-count]).max() < _ALIKE * width:
            return count
    return 0


def oscillations_in_cycle(values: Array, width: float) -> int:
    """Count them by a smooth variable's peaks or, if those are too sharp, by its troughs.

    The height of a sharp peak depends on where the rows fall, which would pass for a long cycle.
    """
    for signed in (values, -values):
        heights = peaks(signed)
        errors = np.abs(heights - peaks(signed, _SIDE - 1))
        if errors.max(initial=0) < _SHARP * width:
            return cycle_length(heights, width)
    return 0


# run(value, state, done, steps) gives the state `steps` later, and the series on the way.
Run = Callable[[float, Array, int, int], tuple[Array, Array]]

_SMOOTH = 0.3  # an autocorrelation at lag 1 below this is a map's, whose values are all shown
_STEPS = (10_000, 100_000)
_LINGERING = 0.25  # of an oscillation, for which a departure lasts before any blow-up
_RESOLUTION = 1 / 2000  # of the sweep's range, to which a tipping point is found
_AT_REST = 1e-3  # of each variable's width
_PARTED = 1e-2  # of a variable's width, by which chaos parts two runs that began a nudge apart
_MARKS = 120  # of each variable at each value, for the diagram


class Known(NamedTuple):
    """What the training data show of the system."""

    envelope: Envelope
    smooth: bool
    oscillation: float  # in rows

    @classmethod
    def of(cls, paths: Sequence[Array]) -> Self:
        values = np.concatenate(paths)
        standard = [(path - values.mean(axis=0)) / (values.std(axis=0) + 1e-300) for path in paths]
        likeness = autocorrelation(standard)
        # That of a sine falls to a half in a sixth of its period.
        oscillation = 6.0 * (likeness < 0.5).argmax()
        return cls(Envelope.of(values), bool(likeness[1] > _SMOOTH), oscillation)

    @property
    def steps(self) -> int:
        return int(np.clip(250 * self.oscillation, *_STEPS))


class Outcome(NamedTuple):
    value: float
    regime: Regime
    cycle: int = 0  # its peaks, or a map's steps. It is 0 for a torus, or if they are too many
    marks: Sequence[Array] = ()  # for each variable: its turning points, or a map's values

    @property
    def stays(self) -> bool:
        return self.regime not in ("leaves", "diverges")


class Diagram(NamedTuple):
    outcomes: list[Outcome]  # in rising order of their values
    tips: list[Outcome]  # the first that does not stay, in each direction that has one


@dataclass
class _Walk:
    """The last attractor of a sweep in one direction."""

    run: Run
    known: Known
    value: float
    state: Array
    seen: Envelope  # of the training data, and of every attractor so far
    done: int = 0

    def visit(self, value: float) -> Outcome:
        """Run at that value, and move there if the run stays."""
        half = self.known.steps // 2
        middle, settling = self.run(value, _nudged(self.state), self.done, half)
        state, path = self.run(value, middle, self.done + half, half)
        whole = np.concatenate([settling, path])
        lingering = max(LINGERING, _LINGERING * self.known.oscillation)
        if regime := self.seen.departure(whole, lingering):
            return Outcome(value, regime)
        outcome = self._describe(value, middle, path)
        self.seen = self.seen.including(whole)
        self.value = value
        self.state = state
        self.done = self.done + 2 * half
        return outcome

    def _describe(self, value: float, start: Array, path: Array) -> Outcome:
        motion = np.ptp(path[len(path) // 2 :], axis=0) / self.known.envelope.widths
        if motion.max() < _AT_REST:
            return Outcome(value, "rests", marks=list(path[-1:].T))
        if self.known.smooth:
            half = _MARKS // 2
            marks = [np.r_[peaks(column)[-half:], -peaks(-column)[-half:]] for column in path.T]
            leader = int((motion >= _AT_REST).argmax())
            cycle = oscillations_in_cycle(
                path[:, leader], float(self.known.envelope.widths[leader])
            )
        else:
            marks = list(path.T)
            leader = int(motion.argmax())
            cycle = cycle_length(path[:, leader], float(self.known.envelope.widths[leader]))
        chaotic = not cycle and self._is_sensitive(value, start, path)
        marks = [mark[-_MARKS:] for mark in marks]
        return Outcome(value, "chaotic" if chaotic else "cycles", cycle, marks)

    def _is_sensitive(self, value: float, start: Array, path: Array) -> bool:
        state = _nudged(start)
        done = self.done + len(path)
        # It runs in parts, so that it can stop once the two have parted.
        for chunk in np.array_split(path, 5):
            state, twin = self.run(value, state, done, len(chunk))
            if not (np.abs(twin - chunk) < _PARTED * self.known.envelope.widths).all():
                return True
            done += len(chunk)
        return False

    def approach(self, target: float, resolution: float) -> tuple[Outcome, Outcome | None]:
        """Return the outcome at the target, and the first on the way that does not stay."""
        at_target = outcome = self.visit(target)
        step = target - self.value
        while not at_target.stays:
            if not outcome.stays:
                if abs(outcome.value - self.value) <= resolution:
                    return at_target, outcome
                step = (outcome.value - self.value) / 2
            last = abs(target - self.value) <= abs(step) + resolution / 2
            outcome = self.visit(target if last and outcome.stays else self.value + step)
            if outcome.value == target:
                at_target = outcome
        return at_target, None


def _nudged(state: Array) -> Array:
    directions = np.random.default_rng(0).standard_normal(state.shape[-1])
    # This moves a state off a rest that has become unstable.
    return state + 1e-7 * (np.abs(state).max() or 1.0) * directions


def sweep(run: Run, known: Known, value: float, state: Array, values: Sequence[float]) -> Diagram:
    """Run at each of the `values`, given a `state` on the attractor at the known `value`."""
    outcomes = list[Outcome]()
    tips = list[Outcome]()
    resolution = _RESOLUTION * np.ptp([*values, value])
    below = sorted((target for target in values if target < value), reverse=True)
    above = sorted(target for target in values if target >= value)
    with np.errstate(all="ignore"):
        for targets in (below, above):
            walk = _Walk(run, known, value, state, known.envelope)
            tip = None
            for target in targets:
                if tip is None:
                    outcome, tip = walk.approach(target, resolution)
                else:
                    outcome = walk.visit(target)
                outcomes.append(outcome)
            if tip:
                tips.append(tip)
    return Diagram(sorted(outcomes, key=lambda found: found.value), tips)


# A fitted model as a sweep of one of its parameters runs it.


def unsweepable(name: str, drivers: list[str], roles: Roles) -> str:
    """Say why the driver of that name cannot be swept, if it cannot."""
    parameters = [drivers[place] for place in roles.parameters]
    if not parameters:
        return (
            "the training data have no parameter. List several values of one under the source's "
            "`parameters`, or name `drivers` that are constant in each trajectory, and differ."
        )
    if name not in parameters:
        return f"it is not a parameter of the training data. {suggest(name, parameters)}"
    if roles.forced:
        return "other drivers change with time, so no run could outlast the data. Remove them."
    if roles.wide:
        return "a lattice this wide cannot be swept. Remove the key, or take fewer sites."
    return ""


def learned_diagram(
    fitted: Fit, known: Known, start: Trajectory, driver: int, values: list[float]
) -> Diagram:
    """Sweep one driver from where a training trajectory ends. The others keep their values."""
    past, units = repaired_past(fitted, start)
    bare = fitted.model.bare
    first = fitted.model.forecast(
        past, past.held_drivers(bare.context)
    )  # without noise, if it filters

    def state_at(value: float, done: int) -> State:
        drivers = past.held_drivers(len(first))
        clock = past.clock and past.clock.after(len(first))
        drivers[:, driver] = value
        clock = clock and replace(clock, times=clock.times + done * clock.step)
        return bare.start(replace(past, series=first, drivers=drivers, filled=None, clock=clock))

    def run(value: float, state: Array, done: int, steps: int) -> tuple[Array, Array]:
        if not np.isfinite(state).all():
            return state, np.full((steps, first.shape[1]), np.nan)
        drivers = past.held_drivers(steps)
        drivers[:, driver] = value
        later, path = bare.advance(state_at(value, done)._replace(values=state), drivers, None)
        return later.values, units.restore(path)

    trained = float(start.drivers[-1, driver])
    return sweep(run, known, trained, state_at(trained, 0).values, values)
