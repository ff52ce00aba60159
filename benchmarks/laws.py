"""How well `ContinuousNGRC` finds Lorenz's law, and how long `Auto` lasts with it.

    python benchmarks/laws.py terms          # ten draws at each level of noise
    python benchmarks/laws.py forecasts      # five draws of each case
    python benchmarks/laws.py growth
    python benchmarks/laws.py pendulum pendulum.csv

Lorenz is sampled every 0.02 time units, or at random times with that mean gap. Each draw has its
own trajectory and noise. The pendulum is Kaheman et al.'s (2023), as `t`, `angle`, `velocity`.
"""

import argparse
import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd
from bench import use_one_thread
from scipy.integrate import solve_ivp

from kernel_ngrc import Auto, ContinuousNGRC, read
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.metrics.errors import relative_errors, valid_steps

STEP, EXPONENT, SETTLING = 0.02, 0.906, 20.0
STARTS, HORIZON, TEST = 20, 800, 10_000
LORENZ = pd.DataFrame(
    {"x": {"x": -10, "y": 10}, "y": {"x": 28, "y": -1, "x*z": -1}, "z": {"z": -8 / 3, "x*y": 1}}
)


def slope(t: float, state: Array) -> list[float]:
    x, y, z = state
    return [10 * (y - x), 28 * x - y - x * z, x * y - 8 / 3 * z]


def draw(seed: int, rows: int, noise: float, uneven: bool = False) -> tuple[pd.DataFrame, ...]:
    """Return a trajectory without its noise, and with it."""
    random = np.random.default_rng(seed)
    times = np.cumsum(random.exponential(STEP, rows)) if uneven else STEP * np.arange(rows)
    span, start = (-SETTLING, times[-1]), random.normal([0, 0, 25], 5)
    values = solve_ivp(slope, span, start, "DOP853", times, rtol=1e-10, atol=1e-10).y.T
    clean = pd.DataFrame(values, times, list("xyz"))
    return clean, clean + noise * values.std(axis=0) * random.normal(size=values.shape)


def compare(found: pd.DataFrame, true: pd.DataFrame) -> tuple[float, bool]:
    """Return the relative error of the weights in the 2-norm, and whether the terms agree."""
    ours, theirs = (own.fillna(0.0).to_numpy() for own in found.align(true))
    error = np.linalg.norm(ours - theirs, 2) / np.linalg.norm(theirs, 2)
    return float(error), bool(np.array_equal(ours != 0, theirs != 0))


def terms() -> None:
    for noise in (0.0, 0.01, 0.1, 0.2):
        rows = []
        for seed in range(10):
            clean, seen = draw(seed, 5000, noise)
            began = time.process_time()
            model = ContinuousNGRC().fit(seen)
            seconds = time.process_time() - began
            left = ((model.smooth(seen) - clean) / clean.std()).to_numpy()
            share = np.sqrt(np.mean(left**2)) / noise if noise else np.nan
            rows.append([*compare(model.coefficients(), LORENZ), share, seconds])
        errors, exact, shares, seconds = np.transpose(rows)
        print(
            f"{noise:.0%} noise: exactly its terms in {exact.sum():.0f} of 10, error "
            f"{np.median(errors):.1e} (worst {errors.max():.1e}), noise left "
            f"{np.median(shares):.3f} (worst {shares.max():.3f}), {np.median(seconds):.1f} s",
            flush=True,
        )


def valid_time(seed: int, rows: int, noise: float, uneven: bool) -> float:
    """Return `Auto`'s median over the starts, in Lyapunov times, against the clean series."""
    clean, seen = draw(seed, rows + TEST, noise, uneven)
    model, found = Auto().fit(seen.iloc[:rows]), []
    for start in np.linspace(rows, len(seen) - HORIZON, STARTS).astype(int):
        truth = clean.iloc[start : start + HORIZON]
        path = model.forecast(truth.index if uneven else HORIZON, seen.iloc[:start])
        errors = relative_errors(truth.to_numpy(), path, "spread", clean.std().to_numpy())
        found.append(clean.index[start - 1 + valid_steps(errors, 0.2)] - clean.index[start - 1])
    return float(np.median(found)) * EXPONENT


def forecasts() -> None:
    cases = {
        "5,000 rows, 1% noise": (5000, 0.01, False),
        "5,000 rows, 10% noise": (5000, 0.1, False),
        "5,000 uneven rows, 1% noise": (5000, 0.01, True),
        "200 rows, 1% noise": (200, 0.01, False),
    }
    for name, case in cases.items():
        times = [valid_time(seed, *case) for seed in range(5)]
        print(f"{name}: {np.median(times):.2f}, of {np.round(sorted(times), 2)}", flush=True)


def growth() -> None:
    for rows in (10_000, 100_000):
        _, seen = draw(0, rows, 0.05)
        began = time.process_time()
        ContinuousNGRC().fit(seen).smooth(seen)
        seconds = time.process_time() - began
        tracemalloc.start()
        ContinuousNGRC().fit(seen).smooth(seen)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{rows:,} rows: {seconds:.1f} s to fit and smooth, and {peak / 1e6:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["terms", "forecasts", "growth", "pendulum"])
    parser.add_argument("path", nargs="?")
    options = parser.parse_args()
    use_one_thread()
    warnings.filterwarnings("ignore", "The times are uneven")
    warm = draw(0, 100, 0.01)[1]
    ContinuousNGRC().fit(warm).smooth(warm)  # loads the compiled code
    if options.part == "pendulum":
        model = ContinuousNGRC(terms=["sin(angle)"]).fit(read(options.path, time="t"))
        print(model.coefficients())
    else:
        {"terms": terms, "forecasts": forecasts, "growth": growth}[options.part]()


if __name__ == "__main__":
    main()
