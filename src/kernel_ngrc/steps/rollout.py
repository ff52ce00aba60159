"""The `rollout` step: every forecast that the metrics need, from one fitted model."""

from typing import Any

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.analysis.exponents import learned_exponent
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.fitted import Predictor
from kernel_ngrc.metrics.evaluation import Timescale, Trials
from kernel_ngrc.metrics.valid_time import spread_starts
from kernel_ngrc.selection.auto import Auto, load
from kernel_ngrc.steps.run_files import Rollouts
from kernel_ngrc.storage.files import PathLike

HORIZON_LYAPUNOV_TIMES = 50  # float64 runs out after about 36
HORIZON_STEPS = 20_000
EXPONENT_LYAPUNOV_TIMES = 400
EXPONENT_STEPS = 60_000


def roll_out(
    model_path: PathLike, data: Dataset, timescale: Timescale, settings: dict[str, Any]
) -> tuple[list[Array], Rollouts]:
    """Return the main forecast of each test, and all the further forecasts."""
    tests = [test.cut(settings["steps"]) for test in data.tests]
    try:
        loaded = load(model_path)
    except FitError as error:
        nothing = [np.full((test.steps, len(data.names)), np.nan) for test in tests]
        return nothing, Rollouts(failure=str(error))

    model = loaded.fitted_
    paths, notes = zip(
        *(model.attempt(test.past, test.rest.drivers) for test in tests), strict=True
    )
    caution = " ".join(filter(None, [model.caution, max(notes)]))
    predicted = data.tests if data.roles.feedback else tests  # from their true inputs
    outside = sum(model.count_outside(test.rest.inputs) for test in predicted)
    rollouts = Rollouts(method=model.method, caution=caution, pulled_back=outside)
    rollouts.spread = loaded.spread if isinstance(loaded, Auto) else None
    if data.roles.feedback:
        rollouts.trials = _trials(model, data, timescale, settings["starts"], settings["horizon"])
        if (length := timescale.steps(EXPONENT_LYAPUNOV_TIMES)) and settings["exponent"]:
            longest = max(data.tests, key=lambda test: test.steps)
            rate = learned_exponent(model, longest, min(length, EXPONENT_STEPS))
            rollouts.exponent = rate / data.clock.step
    return list(paths), rollouts


def _trials(
    model: Predictor, data: Dataset, timescale: Timescale, count: int, horizon: int | None
) -> Trials:
    horizon = horizon or min(
        spread_starts(data.lengths, count)[1],
        timescale.steps(HORIZON_LYAPUNOV_TIMES) or HORIZON_STEPS,
        limits.VALUES // (count * model.roles.series),
    )
    starts, horizon = spread_starts(data.lengths, count, horizon)
    paths = np.array([model.run(data.at(start, horizon)) for start in starts])
    return Trials(np.concatenate(list(map(model.predict, data.tests))), starts, paths)
