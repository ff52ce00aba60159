"""One output for each of a caller's inputs, from the true rows before it."""

from dataclasses import replace
from typing import Any

import numpy as np

from kernel_ngrc.data.rows import Rows
from kernel_ngrc.data.spacing import JITTER
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.data.trajectory import Split, Trajectory
from kernel_ngrc.errors import InputError, warn
from kernel_ngrc.models.fit import (
    Fit,
    answer_each,
    request_of,
    warn_of_inputs,
    with_late_values,
)


def _follows(later: Timeline, ending: Timeline, timed: bool) -> bool:
    """Tell whether some times go on from an ending. Those that cannot be compared do."""
    if not (len(later) and len(ending) and later.timed and later.counts_like(ending)):
        return True
    if timed:
        return bool(later.ticks[0] > ending.ticks[0])
    return bool(abs(later.ticks[0] - ending.after(1).ticks[0]) <= JITTER * ending.spacing.step)


def one_step_outputs(fitted: Fit, inputs: Any, history: Any, drivers: Any) -> tuple[Rows, Split]:
    """Give the outputs at their own times, which in a series are those of the next rows.

    The test whose rows they predict is returned too.
    """
    request = request_of(fitted)
    rows = request.rows(inputs, "inputs")
    lag = fitted.roles.lag
    if history is None and len(fitted.labels.panel) > 1:
        raise InputError(
            "This model was fitted to a panel, and nothing says which series these inputs follow. "
            "Give that series as `history`."
        )
    if history is None:
        ending = fitted.labels.ending
        given = request.drivers(drivers, rows, lag)
        past = with_late_values(fitted, request.trained) if lag else request.trained
    else:
        before = request.rows(history, "history", fitted.model.span - 1)
        places = np.r_[before.places, len(before.values) + rows.places]
        timeline = (
            before.timeline.then(rows.timeline)
            if before.timeline.counts_like(rows.timeline)
            else Timeline.counting(len(before.values) + len(rows.values))
        )
        both = Rows(np.concatenate([before.values, rows.values]), timeline, places, rows.labels)
        ending = before.timeline[-1:]
        given = request.drivers(drivers, both, lag)
        past = request.trajectory(before, given)
        given = given[len(before.values) :]
    new = request.trajectory(rows, given, "inputs")
    timeline = rows.timeline
    unknown = 0
    if not _follows(timeline, ending, fitted.timed):
        # The first input stands in for the past that is not known.
        unknown = fitted.model.span - 1
        count = fitted.model.context
        series = new.series[:1].repeat(count, 0)
        inputs = new.drivers[:1].repeat(count, 0)
        past = Trajectory(series, inputs, new.feedback, parameters=new.parameters)
        if new.clock:
            before_them = new.clock.step * np.arange(-count, 0)
            clock = replace(new.clock, times=new.clock.times[0] + before_them)
            dates = None if new.dates is None else new.dates[0] + before_them
            past = replace(past, clock=clock, dates=dates)
        if unknown:
            warn(
                f"inputs do not follow {ending.show(0)}, so the first outputs ({unknown}) are "
                "NaN. Give their `history`."
            )
    elif not (timeline.timed and ending.timed):
        new = replace(new, clock=past.clock and past.clock.after(len(new)))
        if not hasattr(inputs, "attrs") and len(ending):
            timeline = ending.after(len(new))
    if lag and len(new):
        timeline = timeline[1:].then(timeline.after(1))
        new = new.before(timeline[-1:].days)
    # Where the series is fed back, the last row is only a target.
    whole = past.then(new.extended(given[-1:]) if lag else new)
    test = Split(whole, len(past) + lag, True)
    found = answer_each(fitted, test, trained=history is None)
    checked = len(new) + lag + (0 if history is None else min(len(past), fitted.model.context))
    warn_of_inputs(fitted, found._replace(seen=found.seen[len(found.seen) - checked :]))
    found.values[:unknown] = np.nan
    if lag:  # an input that was filled in has seen the row after it
        found.values[np.isnan(rows.values).any(axis=1)] = np.nan
    return rows._replace(values=found.values, timeline=timeline), test
