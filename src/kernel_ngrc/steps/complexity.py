"""The paper's table of complexities, measured: training and prediction against each size."""

from dataclasses import dataclass
from functools import partial
from timeit import repeat
from typing import Any

import numpy as np
import pandas as pd

from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.display import progress
from kernel_ngrc.estimators import NGRC, Estimator, PolynomialKernel, VolterraKernel

DIMENSION = 3
BASE = {"n": 2000, "delays": 3, "degree": 3}
SWEEPS = {"n": [500, 1000, 2000, 3000, 4000, 6000], "delays": range(1, 10), "degree": range(1, 7)}
_STEPS = 2000


@dataclass(eq=False, kw_only=True)
class _DualPolynomial(PolynomialKernel):
    """Always uses the Gram matrix, as the paper does. The real one takes the cheaper form."""

    def _features_if_fewer(self, rows: int, roles: Roles) -> None:
        return None


def _models(delays: int, degree: int) -> dict[str, Estimator]:
    # So large a ridge keeps every forecast of noise near the mean. It does not affect the time.
    shared: dict[str, Any] = {"ridge": 1e3, "relative_ridge": True, "increments": False}
    return {
        "NG-RC": NGRC(delays=delays, degree=degree, **shared),
        "Polynomial": _DualPolynomial(delays=delays, degree=degree, **shared),
        "Volterra": VolterraKernel(washout=0, **shared),
    }


def measure() -> pd.DataFrame:
    """Take the best of three timings, in seconds. The index says what is varied, and to what."""
    series = np.random.default_rng(0).uniform(-1, 1, (max(SWEEPS["n"]), DIMENSION))
    points = [(variable, value) for variable, values in SWEEPS.items() for value in values]
    timings: dict[Any, dict[Any, float]] = {}
    for variable, value in progress(points, "Timing"):
        size = BASE | {variable: value}
        times = timings[variable, value] = {}
        for name, model in _models(size["delays"], size["degree"]).items():
            fit = partial(model.fit, series[: size["n"]])
            times["training", name] = min(repeat(fit, number=1, repeat=3))
            forecast = partial(model.forecast, _STEPS)
            times["prediction", name] = min(repeat(forecast, number=1, repeat=3)) / _STEPS
    return pd.DataFrame(timings).T
