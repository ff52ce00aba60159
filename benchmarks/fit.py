"""The exact fit beside a bare Cholesky factorisation, its peak memory, and landmarks."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
from bench import best_time, paper_series, steps_valid, use_one_thread
from scipy.linalg.lapack import dpotrf
from threadpoolctl import threadpool_limits

from kernel_ngrc import PolynomialKernel, VolterraKernel

EXACT = {
    "Volterra": VolterraKernel(memory=0.3, ridge=1e-6, washout=0),
    "Polynomial": PolynomialKernel(delays=6, degree=6, ridge=1e-6, relative_ridge=True),
}
LANDMARKS = VolterraKernel(memory=0.3, ridge=1e-12, relative_ridge=True, landmarks=600)
TEST = 35_000
LYAPUNOV_TIMES_PER_STEP = 0.005 * 0.9


def fit_alone(model: Any, samples: int) -> tuple[float, float, Any]:
    """Fit a model, and return the seconds, the whole process's peak in bytes, and the model."""
    threadpool_limits(1)
    series = paper_series("lorenz", samples + TEST)
    model.fit(series[:1000])  # compiled code is loaded before the clock starts
    begin = time.perf_counter()
    model.fit(series[:samples])
    seconds = time.perf_counter() - begin
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024, model


def in_new_process(model: Any, samples: int) -> tuple[float, float, Any]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(fit_alone, model, samples).result()


def median_valid_time(model: Any, samples: int) -> float:
    series = paper_series("lorenz", samples + TEST)
    valid = steps_valid(model, series, samples, 8000, "state")
    return float(np.median(valid) * LYAPUNOV_TIMES_PER_STEP)


def beside_cholesky(model: Any, n: int) -> tuple[float, float]:
    """Time a fit and a bare factorisation, best of five.

    They take turns, since the machine's speed drifts.
    """
    fit, times = partial(model.fit, paper_series("lorenz")[: n + 1 + model.first_row]), []
    for _ in range(5):
        matrix = np.asfortranarray(np.eye(n) + 0.1)
        bare = partial(dpotrf, matrix, lower=True, clean=False, overwrite_a=True)
        times.append((best_time(fit, 1), best_time(bare, 1)))
    return tuple(np.min(times, axis=0))


def main() -> None:
    use_one_thread()
    # Memory first: a child's peak starts from its parent's size.
    for name, model in EXACT.items():
        seconds, peak, fitted = in_new_process(model, 15_000)
        share = peak / (8 * 15_000**2)
        print(f"{name}, {fitted.fitted_.method}: {seconds:.0f} s, peak {share:.2f} x 8n^2 bytes")
    first = None
    for samples in (100_000, 1_000_000):
        seconds, peak, fitted = in_new_process(LANDMARKS, samples)
        first = first or seconds
        print(
            f"Volterra, {fitted.fitted_.method}: {seconds:.1f} s ({seconds / first:.1f} x), "
            f"peak {peak / 1e9:.2f} GB, median valid time {median_valid_time(fitted, samples):.1f}"
        )
    for name, model in EXACT.items():
        seconds, bare = beside_cholesky(model, 5000)
        print(f"{name}, {model.fitted_.method}: {seconds:.2f} s, {seconds / bare:.2f} x Cholesky")


if __name__ == "__main__":
    main()
