"""One closed-loop step on Lorenz with n = 5,000, beside scikit-learn and ReservoirPy.

Each peer fits the same model, and its forecast is checked against ours before it is timed.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from bench import best_time, paper_series, use_one_thread
from reservoirpy.nodes import NVAR, Ridge
from sklearn.kernel_ridge import KernelRidge

from kernel_ngrc import NGRC, PolynomialKernel, VolterraKernel
from kernel_ngrc.data.arrays import Array

Forecaster = Callable[[int], Array]
SERIES = paper_series("lorenz")[:5000]
RIDGE = 1e-5  # large enough for the peers' solvers. It has no bearing on a step's time
CLOSED_FORM = {"ridge": RIDGE, "intercept": False, "increments": False}


def sklearn_polynomial(delays: int, degree: int) -> Forecaster:
    low, span = SERIES.min(axis=0), np.ptp(SERIES, axis=0)
    z = (SERIES - low) / span
    windows = np.hstack([z[lag : len(z) - delays + lag] for lag in range(delays)])
    peer = KernelRidge(RIDGE, kernel="poly", degree=degree, gamma=1).fit(windows, z[delays:])

    def forecast(steps: int) -> Array:
        path = list(z[-delays:])
        for _ in range(steps):
            path.append(peer.predict(np.concatenate(path[-delays:])[None])[0])
        return np.array(path[delays:]) * span + low

    return forecast


def sklearn_volterra(memory: float, theta: float, washout: int) -> Forecaster:
    """Step KernelRidge on Volterra columns.

    scikit-learn has no such kernel, so NumPy computes them, by the O(n) recursion.
    """
    mean = SERIES.mean(axis=0)
    radius = np.linalg.norm(SERIES - mean, axis=1).max()
    z, lambda2 = (SERIES - mean) / radius, memory**2 * (1 - theta**2)
    boundary = 1 / (1 - lambda2)

    def advance(column: Array, new: Array) -> Array:
        shifted = np.concatenate([[boundary], column[:-1]])
        return 1 + lambda2 * shifted / (1 - theta**2 * (z[:-1] @ new))

    columns = [np.full(len(z) - 1, boundary)]
    for new in z[:-1]:
        columns.append(advance(columns[-1], new))
    gram = np.array(columns[1 + washout :])[:, washout:]
    peer = KernelRidge(RIDGE, kernel="precomputed").fit(gram, z[1 + washout :])

    def forecast(steps: int) -> Array:
        column, path = columns[-1], [z[-1]]
        for _ in range(steps):
            column = advance(column, path[-1])
            path.append(peer.predict(column[None, washout:])[0])
        return np.array(path[1:]) * radius + mean

    return forecast


def reservoirpy_ngrc(delays: int, degree: int) -> Forecaster:
    features, readout = NVAR(delay=delays, order=degree), Ridge(RIDGE)
    readout.fit(features.run(SERIES[:-1]), np.diff(SERIES, axis=0), warmup=delays)

    def forecast(steps: int) -> Array:
        features.run(SERIES[-1 - delays : -1])
        path = [SERIES[-1]]
        for _ in range(steps):
            path.append(path[-1] + readout.step(features.step(path[-1])))
        return np.array(path[1:])

    return forecast


def main() -> None:
    use_one_thread()
    contests = {
        "NG-RC, ReservoirPy": (NGRC(delays=3, degree=2, ridge=RIDGE), reservoirpy_ngrc(3, 2)),
        "Polynomial, scikit-learn": (
            PolynomialKernel(delays=6, degree=2, **CLOSED_FORM),
            sklearn_polynomial(6, 2),
        ),
        "Volterra, scikit-learn": (
            VolterraKernel(memory=0.3, theta=0.3, **CLOSED_FORM),
            sklearn_volterra(0.3, 0.3, 100),
        ),
        "Polynomial of degree 5 (too many monomials for feature space), scikit-learn": (
            PolynomialKernel(delays=6, degree=5, **CLOSED_FORM),
            sklearn_polynomial(6, 5),
        ),
    }
    times = {}
    for name, (model, peer) in contests.items():
        np.testing.assert_allclose(model.fit(SERIES).forecast(20), peer(20), atol=1e-2)
        assert np.isfinite(model.forecast(1000)).all(), "a diverged forecast stops early"
        times[name] = [best_time(partial(f, 1000), 7) * 1e3 for f in (model.forecast, peer)]
    # With a precomputed kernel, KernelRidge checks its whole Gram matrix again at every step.
    quickest = min(theirs for name, (_, theirs) in times.items() if "scikit-learn" in name)
    times["Volterra, scikit-learn's quickest kernel"] = [
        times["Volterra, scikit-learn"][0],
        quickest,
    ]
    extended = VolterraKernel(memory=0.1, ridge=1e-22, relative_ridge=True, precision="extended")
    assert np.isfinite(extended.fit(SERIES).forecast(1000)).all()
    ours = best_time(partial(extended.forecast, 1000), 7) * 1e3
    times["Extended Volterra, scikit-learn's quickest kernel"] = [ours, quickest]
    for name, (ours, theirs) in times.items():
        print(f"{name}: {ours:.2f} us against {theirs:.1f} us, {theirs / ours:.0f} times faster")


if __name__ == "__main__":
    main()
