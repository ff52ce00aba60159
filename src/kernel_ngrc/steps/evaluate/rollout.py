"""The `rollout` step: every forecast that the metrics need, from one fitted model."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.analysis.learned_exponents import learned_exponent
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.splits import Split
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.metrics.evaluation import Timescale, Trials
from kernel_ngrc.metrics.valid_time import spread_starts
from kernel_ngrc.models.fitted import Answer, Fitted
from kernel_ngrc.models.user_object import UserObject
from kernel_ngrc.selection.auto import Auto
from kernel_ngrc.steps.evaluate.run_files import Rollouts
from kernel_ngrc.steps.job import log
from kernel_ngrc.steps.train.outcomes import Trained

HORIZON_LYAPUNOV_TIMES = 50  # float64 runs out after about 36
HORIZON_STEPS = 20_000
EXPONENT_LYAPUNOV_TIMES = 400
EXPONENT_STEPS = 60_000
_MOSTLY_NOISE = 0.5  # of the truth's variance. A long run that keeps less shows little of a model


def roll_out(
    trained: Trained, data: Dataset, timescale: Timescale, settings: dict[str, Any]
) -> tuple[list[Array], Rollouts]:
    """Return the main forecast of each test, and all the further forecasts."""
    if not isinstance(trained, FitError):
        try:
            return _run_tests(trained, data, timescale, settings)
        except FitError as error:  # the user's own model may fail as it runs
            log.warning("%s", error, exc_info=error.__cause__)
            trained = error
    lengths = [test.cut(settings["steps"]).steps for test in data.tests]
    nothing = [np.full((steps, len(data.names)), np.nan) for steps in lengths]
    return nothing, Rollouts(failure=str(trained))


def _run_tests(
    loaded: Estimator | Auto, data: Dataset, timescale: Timescale, settings: dict[str, Any]
) -> tuple[list[Array], Rollouts]:
    model, tests = loaded.fitted_, [test.cut(settings["steps"]) for test in data.tests]
    answers = [_forecast(model, test) for test in tests]
    notes = (
        model.caution,
        max(answer.note for answer in answers),
        max(answer.runaway for answer in answers),
        *max((answer.doubts for answer in answers), key=len),
    )
    rollouts = Rollouts(method=model.method, caution=" ".join(filter(None, notes)))
    rollouts.spread = loaded.spread if isinstance(loaded, Auto) else None
    predicted = answers  # from the true inputs
    if data.roles.feedback:
        predicted = [model.answer_each(test) for test in data.tests]
        one_step = np.concatenate([answer.values for answer in predicted])
        starts = _from_starts(model, data, timescale, settings["starts"], settings["horizon"])
        rollouts.trials = Trials(one_step, *starts)
        if len(model.members) > 1 or model.long_runner.core is not model.members[0].core:
            rollouts.member = model.witness_name()
            paths = [_forecast(model.long_runner, test).values for test in tests]
            rollouts.long_run = np.concatenate(paths)
        if settings["exponent"] and not timescale.exponent:
            runs = np.concatenate([answer.values for answer in answers])
            rollouts.sampled = _sample_path(
                model, data, tests, runs if rollouts.long_run is None else rollouts.long_run
            )
        if (length := timescale.steps(EXPONENT_LYAPUNOV_TIMES)) and settings["exponent"]:
            longest = max(data.tests, key=lambda test: test.steps)
            with suppress(FitError):  # the user's model may have no state that can be followed
                rate = learned_exponent(model.long_runner, longest, min(length, EXPONENT_STEPS))
                rollouts.exponent = rate / data.clock.step
    for what, some in (("forecasts", answers), ("one-step predictions", predicted)):
        if isinstance(model.core, UserObject) and not any(
            np.isfinite(a.values).any() for a in some
        ):
            raise FitError(f"Its {what} are all NaN or infinite. It must return numbers.")
    rollouts.pulled_back = sum(
        model.count_outside(answer.seen[-len(answer.values) :]) for answer in predicted
    )
    rollouts.repairs = model.repairs
    return [answer.values for answer in answers], rollouts


def _sample_path(model: Fitted, data: Dataset, tests: Sequence[Split], run: Array) -> Array | None:
    """Draw a path through the tests, if a model is mostly noise. Its own run then dies away."""
    truth = np.concatenate([test.rest.series for test in tests])
    ours, theirs = (rows[len(rows) // 2 :, data.targets].var(axis=0) for rows in (run, truth))
    kept = np.divide(ours, theirs, out=np.ones_like(ours), where=theirs > 0)
    if not kept.mean() < _MOSTLY_NOISE or data.roles.uneven or data.roles.forced:
        return None
    with suppress(InputError):  # it has no errors to draw from
        drawn = [model.long_runner.samples(test.past, test.rest.drivers, 1, 0) for test in tests]
        path = np.concatenate([answer.values[0] for answer in drawn])
        return path if np.isfinite(path).all() else None
    return None


def _forecast(model: Fitted, test: Split) -> Answer:
    return model.answer(test.past, test.rest.drivers, test.times)


def _from_starts(
    model: Fitted, data: Dataset, timescale: Timescale, count: int, horizon: int | None
) -> tuple[Indices, Array]:
    """Return starts among the test rows, and the forecast from each."""
    horizon = horizon or min(
        spread_starts(data.lengths, count)[1],
        timescale.steps(HORIZON_LYAPUNOV_TIMES) or HORIZON_STEPS,
        limits.VALUES // (count * model.roles.series),
    )
    starts, horizon = spread_starts(data.lengths, count, horizon)
    return starts, np.array([_forecast(model, data.at(start, horizon)).values for start in starts])
