"""The paper's table of complexities, measured: training and prediction against each size."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from timeit import repeat
from typing import Any

import numpy as np

from kernel_ngrc.estimators import NGRC, Estimator, PolynomialKernel, VolterraKernel

DIMENSION = 3
BASE = {"n": 2000, "delays": 3, "degree": 3}
SWEEPS = {"n": [500, 1000, 2000, 3000, 4000, 6000], "delays": range(1, 10), "degree": range(1, 7)}
_STEPS = 2000


@dataclass(eq=False, kw_only=True)
class _DualPolynomial(PolynomialKernel):
    """Always through the Gram matrix, as in the paper. The real one takes the cheaper form."""

    def _features_if_fewer(self, rows: int, dimension: int) -> None:
        return None


def _models(delays: int, degree: int) -> dict[str, Estimator]:
    # So large a ridge keeps every forecast of noise near the mean. It does not affect the time.
    shared: dict[str, Any] = {"ridge": 1e3, "relative_ridge": True, "increments": False}
    return {
        "NG-RC": NGRC(delays=delays, degree=degree, **shared),
        "Polynomial": _DualPolynomial(delays=delays, degree=degree, **shared),
        "Volterra": VolterraKernel(washout=0, **shared),
    }


def measure() -> Iterator[dict[str, Any]]:
    """The best of three timings, in seconds, at each point of each sweep."""
    series = np.random.default_rng(0).uniform(-1, 1, (max(SWEEPS["n"]), DIMENSION))
    for variable, values in SWEEPS.items():
        for value in values:
            size = BASE | {variable: value}
            for name, model in _models(size["delays"], size["degree"]).items():
                fit = partial(model.fit, series[: size["n"]])
                training = min(repeat(fit, number=1, repeat=3))
                prediction = min(repeat(partial(model.forecast, _STEPS), number=1, repeat=3))
                times = {"training": training, "prediction": prediction / _STEPS}
                yield {"estimator": name, "variable": variable, "value": value, **times}
