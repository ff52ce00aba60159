"""Adds the rows of `partial_fit` to a fit, at a cost that does not grow with those before."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.door import Request, together
from kernel_ngrc.data.gaps import CODE_VALUES
from kernel_ngrc.data.rows import Rows, trajectory
from kernel_ngrc.data.scaling import BLOWN_UP, GONE
from kernel_ngrc.data.tables import is_named_row, is_pandas, table
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.data.trajectory import Split, Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.limits import require_real
from kernel_ngrc.models.corrected import Corrected, CorrectedReadout, readout_in, with_readout
from kernel_ngrc.models.fit import Fit, one_step_errors, request_of
from kernel_ngrc.models.readout import LinearReadout

# A fit that takes in further rows, at a cost that does not depend on how many it has had.


def require_updatable(fit: Fit) -> LinearReadout:
    inner = readout_in(fit.model)
    if not (isinstance(inner, LinearReadout) and inner.problem):
        raise InputError(
            "This model cannot update. Give all the rows to `refit` of Auto, or to `fit` of any "
            "other. Those that can are NGRC, AdditiveNGRC and the kernels with `landmarks`, from "
            "their own `fit`, with up to 2,000 features and no `leads`, `noise` or extended "
            "precision."
        )
    return inner


def updated(fit: Fit, new: Trajectory, forgetting: float) -> Fit:
    """Add rows that follow its history. Their scaling and features stay those of the first fit."""
    model = fit.model
    inner = require_updatable(fit)
    assert inner.problem and fit.envelope
    whole = fit.history.then(new)
    test = Split(whole, len(fit.history), True)
    seen = model.transform.apply_to_test(test, model.context)
    targets = seen.rest.series
    readout = inner.readout
    if isinstance(model, CorrectedReadout):
        targets = targets - model.prior.along(whole[test.start - 1 :])
    elif readout.increments:
        targets = targets - seen.trajectory.series[seen.start - 1 : -1]
    problem = inner.problem
    features = inner.features(seen)
    if whole.filled is not None:  # no window may reach into a gap
        holes = np.convolve(~whole.measured, np.ones(model.span + fit.roles.lag))
        sound = holes[test.start : len(whole)] == 0
        features = iter([np.vstack([block.copy() for block in features])[sound]])
        targets = targets[sound]
    if len(targets):
        problem = problem.with_rows(features, targets, forgetting)
    weights, bias, _ = problem.solve()

    bounds = fit.envelope.including(seen.rest.series).bounds(BLOWN_UP)
    floor = np.minimum(readout.floor, bounds[0])
    ceiling = np.maximum(readout.ceiling, bounds[1])
    readout = readout._replace(weights=weights, bias=bias, floor=floor, ceiling=ceiling)
    errors = fit.residuals
    if errors is not None:  # the newest take the place of the oldest
        latest = Split(whole, max(test.start, len(whole) - len(errors)), True)
        fresh = one_step_errors(model, latest)
        errors = np.concatenate([errors[len(fresh) :], fresh])
    return replace(
        fit,
        model=with_readout(model, replace(inner, readout=readout, problem=problem)),
        history=whole[-model.context :].extended(new.drivers[:0]),  # a copy, which frees the others
        envelope=fit.envelope.including(new.series),
        residuals=errors,
        driver_range=fit.driver_range and fit.driver_range.including(new.drivers),
    )


# The rows that `partial_fit` is given, and their way into a fit.


_PLAIN = (np.ndarray, np.float64, float)  # which have no labels to check


class Backlog(NamedTuple):
    """Single rows that wait to join a fit in one block, which takes little longer than one would.

    Any other use of the model applies them first. A row that could be at fault never waits.
    """

    fit: Fit
    forgetting: float
    widths: tuple[int, ...]  # of the two arguments of `partial_fit`
    # The bounds of their values. With a prior there are none, as it may fail.
    bounds: list[tuple[float, float]]
    rows: tuple[list[float], ...] = ()

    @classmethod
    def of(cls, fit: Fit, forgetting: float) -> "Backlog":
        require_updatable(fit)
        if forgetting != 1:
            require_real("forgetting", forgetting, 1)
        order = 1 if fit.roles.feedback else -1
        ranges = [own.bounds(GONE) for own in (fit.envelope, fit.driver_range) if own]
        bounds = [] if isinstance(fit.model, Corrected) else np.hstack(ranges[::order]).T.tolist()
        return cls(fit, forgetting, fit.roles[:2][::order], bounds)

    def goes_on(self, fit: Fit, forgetting: float) -> bool:
        return self.fit is fit and self.forgetting == forgetting and len(self.rows) < 256

    def with_row(self, *arguments: Any) -> "Backlog | None":
        """Add the arguments of `partial_fit`, if they are one plain row that lies near the data."""
        row = []
        for given, width in zip(arguments, self.widths, strict=True):
            if given is None and not width:
                continue
            values = np.atleast_1d(given if type(given) in _PLAIN else "labelled")
            if values.dtype.kind not in "if" or values.shape not in ((width,), (1, width)):
                return None
            row += values.ravel().tolist()
        near = [low < value < high for value, (low, high) in zip(row, self.bounds, strict=False)]
        if sum(near) < len(row) or not CODE_VALUES.isdisjoint(row):
            return None
        return self._replace(rows=(*self.rows, row))

    def applied(self) -> Fit:
        first, second = np.hsplit(np.array(self.rows), self.widths[:1])
        return with_rows(self.fit, first, second if second.size else None, self.forgetting)


def with_rows(fit: Fit, rows: Any, drivers: Any, forgetting: float) -> Fit:
    """Check the arguments of `partial_fit`, and add them to a fit."""
    request = request_of(fit)
    roles = fit.roles
    if not roles.feedback and drivers is None:
        raise InputError("This model maps inputs to targets: call partial_fit(inputs, targets).")
    if _is_one_row(rows, roles.fed or roles.drivers):
        rows = _as_table(rows)
        drivers = _as_table(drivers) if np.ndim(drivers) == 1 else drivers
    if roles.feedback:
        first = table(rows, "rows", request.expected.series)
        second = request.driver_table(drivers, len(first.values))
    else:
        first = table(drivers, "targets", request.expected.series)
        second = table(rows, "inputs", request.expected.drivers)
    given = together(first, second, "even", fit.labels.ending)
    if not len(given.values):
        return fit
    new, ending = after_training(request, given)
    marks = fit.labels.marks
    if marks is not None:  # the marked rows now lie further from the end
        marks = np.vstack([marks[0] + len(new), marks[1:]])
    labels = fit.labels._replace(ending=ending, late=None, marks=marks)
    return replace(updated(fit, new, float(forgetting)), labels=labels)


def _is_one_row(rows: Any, width: int) -> bool:
    """A pandas Series is one column, unless its index has the names of several."""
    if is_pandas(rows):
        return is_named_row(rows) and len(rows) == width
    return np.shape(rows) in ((), (width,))


def _as_table(row: Any) -> Any:
    return row.to_frame().T if is_pandas(row) else np.reshape(row, (1, -1))


def after_training(request: Request, given: Rows) -> tuple[Trajectory, Timeline]:
    """Give the rows that follow a fit's history, with any gap before them, and their last time."""
    ending = request.labels.ending
    history = request.last
    absent = 0
    if ending.timed and given.timeline.timed:
        absent = _absent_rows(ending, given.timeline)
        ending = ending.at(given.timeline.ticks[-1:])
    else:
        ending = ending.after(len(given.values))[-1:]
    known = np.hstack([request.trained.series, request.trained.drivers])[len(history) - 1 :]
    values = np.concatenate([known, np.full((absent, known.shape[1]), np.nan), given.values])
    series, drivers = np.hsplit(values, [history.roles.series])
    # The last known row is only there for a gap to be filled from.
    rows = trajectory(series, drivers, Timeline.counting(len(values)), history.feedback)[1:]
    return replace(rows, clock=None), ending


def _absent_rows(ending: Timeline, later: Timeline) -> int:
    """Count the rows between an ending and the first of some later times."""
    if not later.counts_like(ending) or later.ticks[0] <= ending.ticks[0]:
        raise InputError(
            f"rows begins at {later.show(0)}, and the model has the rows up to {ending.show(0)}. "
            "Give only later ones, or call fit."
        )
    reach = int((later.ticks[0] - ending.ticks[0]) / ending.spacing.step) + 1
    times = ending.after(min(reach, limits.VALUES // 100)).ticks
    return int(np.abs(times - later.ticks[0]).argmin())
