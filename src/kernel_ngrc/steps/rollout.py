"""The `rollout` step: every forecast that the metrics need, from one fitted model."""

from typing import Any

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import load
from kernel_ngrc.estimators.fitted import Fitted
from kernel_ngrc.metrics.evaluation import Timescale, Trials
from kernel_ngrc.metrics.lyapunov import largest_exponent
from kernel_ngrc.metrics.valid_time import spread_starts
from kernel_ngrc.steps.run_files import Rollouts
from kernel_ngrc.storage.files import PathLike

HORIZON_LYAPUNOV_TIMES = 50  # float64 runs out after about 36
HORIZON_STEPS = 20_000
EXPONENT_LYAPUNOV_TIMES = 400
EXPONENT_STEPS = 60_000


def roll_out(
    model_path: PathLike, data: Dataset, timescale: Timescale, settings: dict[str, Any]
) -> tuple[Array, Rollouts]:
    """The main forecast, from the end of the training data, and the rest."""
    steps = min(len(data.test), settings["steps"] or len(data.test))
    try:
        model = load(model_path).fitted_
    except FitError as error:
        return np.full((steps, len(data.names)), np.nan), Rollouts(failure=str(error))

    if data.inputs is not None:
        inputs = data.inputs[data.train : data.train + steps]
        rollouts = Rollouts(method=model.method, pulled_back=model.count_outside(inputs))
        return model.predict(model.history, inputs), rollouts

    series, train = data.targets, data.train
    horizon = settings["horizon"] or min(
        spread_starts(len(data.test), settings["starts"])[1],
        timescale.steps(HORIZON_LYAPUNOV_TIMES) or HORIZON_STEPS,
        limits.VALUES // (settings["starts"] * model.dimension),
    )
    starts, horizon = spread_starts(len(data.test), settings["starts"], horizon)
    paths = np.array([model.forecast(series[: train + start], horizon) for start in starts])
    one_step = model.predict(series[: train - 1], series[train - 1 : -1])
    rollouts = Rollouts(
        method=model.method,
        pulled_back=model.count_outside(series[train:-1]),
        trials=Trials(one_step, starts, paths),
    )
    if (length := timescale.steps(EXPONENT_LYAPUNOV_TIMES)) and settings["exponent"]:
        rate = learned_exponent(model, series[:train], min(length, EXPONENT_STEPS))
        rollouts.exponent = rate / data.clock.step
    return model.forecast(model.history, steps), rollouts


def learned_exponent(model: Fitted, series: Array, steps: int) -> float:
    """The model's largest Lyapunov exponent per step. Its state is all the past that it can see."""

    def advance(past: Array, done: int, steps: int) -> Array:
        if not np.isfinite(past).all():
            return past
        return np.vstack([past, model.forecast(past, steps)])[-len(past) :]

    past = series[-model.basis.context :]
    # Far above the rounding errors of a kernel sum, which are far above float64's.
    separation = 1e-5 * float(np.linalg.norm(series.std(axis=0))) * np.sqrt(len(past))
    return largest_exponent(advance, past, steps, separation)
