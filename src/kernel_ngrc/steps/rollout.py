"""Every forecast through the test data that the metrics need, from one fitted model."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.analysis.exponents import learned_exponent
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset, TimedSplit
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Split
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.estimators.hindcasting import batches
from kernel_ngrc.estimators.user_class import UserObject
from kernel_ngrc.metrics.errors import spread_starts
from kernel_ngrc.metrics.evaluation import Rollouts, Timescale, Trials
from kernel_ngrc.metrics.intervals import central
from kernel_ngrc.models.fit import Answer, Fit, answer_each, answer_to, answers
from kernel_ngrc.models.members import long_runner, long_runner_name, members, samples
from kernel_ngrc.selection.auto import Auto
from kernel_ngrc.steps.job import log
from kernel_ngrc.steps.outcomes import Trained, fit_of
from kernel_ngrc.steps.run_files import find_divergence, find_straying

HORIZON_LYAPUNOV_TIMES = 50  # float64 runs out after about 36
HORIZON_STEPS = 20_000
EXPONENT_LYAPUNOV_TIMES = 400
EXPONENT_STEPS = 60_000


def roll_out(trained: Trained, data: Dataset, settings: dict[str, Any]) -> Rollouts:
    """Forecast the tests. A model that has failed, or fails as it runs, forecasts NaN."""
    given = settings["lyapunov"]
    timescale = Timescale.of(data.timeline, data.exponent if given is None else given)
    try:
        return _run_tests(trained, data, timescale, settings)
    except FitError as error:
        log.warning("%s", error, exc_info=error.__cause__)
        rows = sum(test.cut(settings["steps"]).steps for test in data.tests)
        return Rollouts(timescale, np.full((rows, len(data.names)), np.nan), str(error))


def _joined(fit: Fit, found: list[Answer]) -> Array:
    values = np.concatenate([answer.values for answer in found])
    if isinstance(fit.model.core, UserObject) and not np.isfinite(values).any():
        raise FitError("Its outputs are all NaN or infinite. It must return numbers.")
    return values


def bounds_around(model: Auto, tests: list[Split], paths: list[Array], level: float) -> Array:
    """Give the lower and the upper bounds of some tests' forecasts, end to end."""
    each = zip(tests, paths, strict=True)
    return np.hstack([model.spread.around(central(level), model.fitted_, *own) for own in each])


def _run_tests(
    trained: Trained, data: Dataset, timescale: Timescale, settings: dict[str, Any]
) -> Rollouts:
    fit = fit_of(trained)
    tests = [test.cut(settings["steps"]) for test in data.tests]
    found = [answer_to(fit, test) for test in tests]
    rollouts = Rollouts(timescale, _joined(fit, found))
    if isinstance(trained, Auto):
        paths = [own.values for own in found]
        rollouts.interval = bounds_around(trained, tests, paths, settings["level"])
        rollouts.bounds = rollouts.interval[:, :, None]  # every row is a start, unless fed back

    predicted = found  # from the true inputs
    if data.roles.feedback:
        predicted = [answer_each(fit, test) for test in data.tests]
        _add_starts(rollouts, trained, data, _joined(fit, predicted), settings)
        _add_long_runs(rollouts, fit, data, tests, settings["exponent"])
    notes = [fit.caution, *(note for own in found for note in own.notes)]
    rollouts.facts |= {
        "pulled_back": sum(
            fit.model.count_outside(own.seen[-len(own.values) :]) for own in predicted
        ),
        "fit": fit.method,
        "caution": " ".join(list(dict.fromkeys(filter(None, notes)))[:3]),
        "repairs": fit.repairs,
    }
    return rollouts


def _add_starts(
    rollouts: Rollouts, trained: Trained, data: Dataset, one_step: Array, settings: dict[str, Any]
) -> None:
    """Forecast from evenly spaced starts among the test rows."""
    count = settings["starts"]
    horizon = settings["horizon"] or min(
        spread_starts(data.lengths, count)[1],
        rollouts.timescale.steps(HORIZON_LYAPUNOV_TIMES) or HORIZON_STEPS,
        limits.VALUES // (count * data.roles.series),
    )
    starts, horizon = spread_starts(data.lengths, count, horizon)
    fit = fit_of(trained)
    paths = []
    bounds = []
    for test, own in data.by_test(starts):
        for skips in batches(own, horizon * data.roles.series):
            paths.append(answers(fit, test, skips, horizon))
            if isinstance(trained, Auto):
                levels = central(settings["level"])
                bounds.append(trained.spread.quantiles(levels, fit, test, skips, paths[-1]))
    rollouts.trials = Trials(one_step, starts, np.concatenate(paths))
    rollouts.bounds = np.hstack(bounds) if bounds else None


def _add_long_runs(
    rollouts: Rollouts, fit: Fit, data: Dataset, tests: list[Split], wanted: bool
) -> None:
    """Run the member that stands for a blend. Add its exponent or, without chaos, a sample path."""
    runner = long_runner(fit)
    if [own.model.core for own in members(fit)] != [runner.model.core]:
        rollouts.facts["long_run_member"] = long_runner_name(fit)
        rollouts.long_run = _joined(fit, [answer_to(runner, test) for test in tests])
    steps = rollouts.timescale.steps(EXPONENT_LYAPUNOV_TIMES)
    with suppress(FitError, InputError):  # the user's model may have no state, and has no errors
        if wanted and steps:
            longest = max(data.tests, key=lambda test: test.steps)
            rate = learned_exponent(runner, longest, min(steps, EXPONENT_STEPS))
            rollouts.exponent = rate / data.timeline.step
        elif wanted and not (data.roles.uneven or data.roles.forced):
            drawn = [samples(runner, test.past, test.rest.drivers, 1, 0) for test in tests]
            rollouts.sampled = np.concatenate([answer.values[0] for answer in drawn])


# The forecast past the end of the data.


def _coming(record: TimedSplit, steps: int) -> Split:
    """Make a test of the steps after the end, whose series is NaN."""
    timeline, drivers = record.future(steps)
    times = timeline.clock(0).times if timeline.spacing.uneven else None
    past = record.trajectory.before(timeline.days)
    return Split(past.extended(drivers, times=times), len(past), True)


def forecast_future(
    data: Dataset, trained: Trained, steps: int, level: float
) -> tuple[Array, Array | None, str]:
    """Refit on all the data and continue each trajectory.

    Returns
    -------
    forecasts : ndarray of shape (trajectories * steps, d)
    bounds : ndarray of shape (2, trajectories * steps, d), or None
    problem : str
        What went wrong, if anything did.
    """
    tests = [_coming(record, steps) for record in data.splits]
    whole = TrainingSet.of([record.trajectory for record in data.splits], labels=data.labels)
    try:
        if isinstance(trained, FitError):
            raise trained
        if isinstance(trained, Auto) and trained.fitted_.repairs:
            # Two peaks pass for spikes, until a third in the later rows shows that they recur.
            model: Estimator | Auto = replace(trained).fit_prepared(whole)
        else:
            model = trained.refitted(whole)
        answers = [answer_to(model.fitted_, test) for test in tests]
    except FitError as error:
        nothing = np.full((steps * len(tests), len(data.names)), np.nan)
        return nothing, None, f"future.csv is incomplete. It could not be refitted: {error}"
    paths = [answer.values for answer in answers]
    bounds = bounds_around(model, tests, paths, level) if isinstance(model, Auto) else None
    if where := find_divergence(data.splits, paths):
        return np.concatenate(paths), bounds, f"future.csv is incomplete. It diverged {where}."
    notes = [find_straying(data, paths)] if whole.confined else []
    notes += [note for answer in answers for note in answer.notes]
    doubt = next(filter(None, notes), "")
    return np.concatenate(paths), bounds, doubt and f"future.csv is doubtful. {doubt}"
