"""Every forecast through the test data that the metrics need, from one fitted model."""

from contextlib import suppress
from typing import Any

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.analysis.learned_exponents import learned_exponent
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.splits import Split
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.metrics.evaluation import Timescale, Trials
from kernel_ngrc.metrics.intervals import central
from kernel_ngrc.metrics.valid_time import spread_starts
from kernel_ngrc.models.fitted import Answer, Fitted
from kernel_ngrc.models.user_object import UserObject
from kernel_ngrc.selection.auto import Auto
from kernel_ngrc.steps.job import log
from kernel_ngrc.steps.outcomes import Trained, fit_of
from kernel_ngrc.steps.run_files import Rollouts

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


def answer_to(model: Fitted, test: Split) -> Answer:
    return model.answer(test.past, test.rest.drivers, test.times)


def _joined(model: Fitted, answers: list[Answer]) -> Array:
    values = np.concatenate([answer.values for answer in answers])
    if isinstance(model.core, UserObject) and not np.isfinite(values).any():
        raise FitError("Its outputs are all NaN or infinite. It must return numbers.")
    return values


def bounds_around(model: Auto, tests: list[Split], paths: list[Array], level: float) -> Array:
    """Give the lower and the upper bounds of some tests' forecasts, end to end."""
    each = zip(tests, paths, strict=True)
    return np.hstack([model.spread.around(central(level), model.fitted_, *own) for own in each])


def _run_tests(
    trained: Trained, data: Dataset, timescale: Timescale, settings: dict[str, Any]
) -> Rollouts:
    model = fit_of(trained)
    tests = [test.cut(settings["steps"]) for test in data.tests]
    answers = [answer_to(model, test) for test in tests]
    rollouts = Rollouts(timescale, _joined(model, answers))
    if isinstance(trained, Auto):
        paths = [own.values for own in answers]
        rollouts.interval = bounds_around(trained, tests, paths, settings["level"])
        rollouts.bounds = rollouts.interval[:, :, None]  # every row is a start, unless fed back

    predicted = answers  # from the true inputs
    if data.roles.feedback:
        predicted = [model.answer_each(test) for test in data.tests]
        _add_starts(rollouts, trained, data, _joined(model, predicted), settings)
        _add_long_runs(rollouts, model, data, tests, settings["exponent"])
    notes = [model.caution]
    for answer in answers:
        notes += [answer.note, answer.runaway, *answer.doubts]
    rollouts.facts |= {
        "pulled_back": sum(model.count_outside(own.seen[-len(own.values) :]) for own in predicted),
        "fit": model.method,
        "caution": " ".join(list(dict.fromkeys(filter(None, notes)))[:3]),
        "repairs": model.repairs,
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
    model = fit_of(trained)
    paths = []
    bounds = []
    for test, skips in data.by_test(starts):
        paths.append(model.answers(test, skips, horizon))
        if isinstance(trained, Auto):
            levels = central(settings["level"])
            bounds.append(trained.spread.quantiles(levels, model, test, skips, paths[-1]))
    rollouts.trials = Trials(one_step, starts, np.concatenate(paths))
    rollouts.bounds = np.hstack(bounds) if bounds else None


def _add_long_runs(
    rollouts: Rollouts, model: Fitted, data: Dataset, tests: list[Split], wanted: bool
) -> None:
    """Run the member that stands for a blend. Add its exponent or, without chaos, a sample path."""
    runner = model.long_runner
    if len(model.members) > 1 or runner.core is not model.members[0].core:
        rollouts.facts["long_run_member"] = model.witness_name()
        rollouts.long_run = _joined(model, [answer_to(runner, test) for test in tests])
    steps = rollouts.timescale.steps(EXPONENT_LYAPUNOV_TIMES)
    with suppress(FitError, InputError):  # the user's model may have no state, and has no errors
        if wanted and steps:
            longest = max(data.tests, key=lambda test: test.steps)
            rate = learned_exponent(runner, longest, min(steps, EXPONENT_STEPS))
            rollouts.exponent = rate / data.timeline.step
        elif wanted and not (data.roles.uneven or data.roles.forced):
            drawn = [runner.samples(test.past, test.rest.drivers, 1, 0) for test in tests]
            rollouts.sampled = np.concatenate([answer.values[0] for answer in drawn])
