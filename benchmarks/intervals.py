"""The true coverage of `Auto`'s 90% intervals on short series, and their width beside the ideal.

    python benchmarks/intervals.py [--seeds 100]

The law of each series is known, so the share of all its continuations that lie within an interval
is computed exactly.
"""

import argparse
import warnings

import numpy as np
from scipy.signal import lfilter
from scipy.stats import norm

from kernel_ngrc import Auto

STEPS, LEVEL, SETTLING = 12, 0.9, 200
SERIES = {  # the rows, and the share of each value that the next one keeps
    "AR(0.8), 60 rows": (60, 0.8),
    "AR(0.8), 150 rows": (150, 0.8),
    "Random walk, 60 rows": (60, 1.0),
}


def measure(rows: int, memory: float, seed: int, horizon: int | None) -> tuple[float, float, float]:
    """Return the coverage of one series' interval, its mean width, and that of the ideal one."""
    noise = np.random.default_rng(seed).normal(size=SETTLING + rows)
    series = lfilter([1], [1, -memory], noise)[SETTLING:]
    lower, upper = Auto(horizon=horizon).fit(series).interval(STEPS, LEVEL)
    kept = memory ** np.arange(STEPS)
    truth = norm(series[-1] * memory * kept, np.sqrt(np.cumsum(kept**2)))
    ideal_lower, ideal_upper = truth.interval(LEVEL)
    coverage = truth.cdf(upper) - truth.cdf(lower)
    return coverage.mean(), (upper - lower).mean(), (ideal_upper - ideal_lower).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=100)
    seeds = range(parser.parse_args().seeds)
    warnings.simplefilter("ignore")
    for horizon in (None, STEPS):
        for name, (rows, memory) in SERIES.items():
            coverage, width, ideal = np.transpose(
                [measure(rows, memory, s, horizon) for s in seeds]
            )
            print(
                f"{name}, horizon={horizon}: coverage {coverage.mean():.3f} (worst "
                f"{coverage.min():.2f}), width {width.mean():.2f}, ideal {ideal.mean():.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
