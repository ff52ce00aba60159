"""The paper's table of complexities, measured: training and prediction against each size."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from timeit import repeat
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.estimators import NGRC, Estimator, PolynomialKernel, VolterraKernel
from kernel_ngrc.progress import progress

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


def _time(model: Estimator, series: Array) -> dict[str, float]:
    """Return the best of three timings, in seconds."""
    training = min(repeat(partial(model.fit, series), number=1, repeat=3))
    prediction = min(repeat(partial(model.forecast, _STEPS), number=1, repeat=3))
    return {"training": training, "prediction": prediction / _STEPS}


def measure() -> Iterator[dict[str, Any]]:
    series = np.random.default_rng(0).uniform(-1, 1, (max(SWEEPS["n"]), DIMENSION))
    points = [(variable, value) for variable, values in SWEEPS.items() for value in values]
    for variable, value in progress(points, "Timing"):
        size = BASE | {variable: value}
        for name, model in _models(size["delays"], size["degree"]).items():
            times = _time(model, series[: size["n"]])
            yield {"estimator": name, "variable": variable, "value": value, **times}
