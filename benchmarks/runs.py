"""Thirty separate Lorenz runs of 100 samples beside one run of 3,000, each given to `Auto`.

Both models forecast the same fresh run from 20 starts. Five draws of the initial states are shown.
"""

import numpy as np
from bench import paper_system

from kernel_ngrc import Auto
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.metrics.valid_time import relative_errors, spread_starts, valid_steps
from kernel_ngrc.sources.simulated import ODE

LYAPUNOV_TIMES_PER_SAMPLE = 0.02 * 0.9
GIVEN, TEST, HORIZON = 200, 15_000, 2800


def simulate(random: np.random.Generator, runs: int, samples: int) -> list[Array]:
    """Runs on the attractor, sampled every 0.02 time units."""
    states = random.normal([0, 0, 25], 5, (runs, 3)).tolist()
    keys = {"initial": [dict(zip("xyz", state, strict=True)) for state in states]}
    sampling = {"samples": samples, "every": 4, "discard": 5000}
    source = ODE.model_validate(paper_system("lorenz").source.model_dump() | keys | sampling)
    return [recording.values for recording in source.record()]


def valid_time(model: Auto, test: Array) -> float:
    starts = GIVEN + spread_starts([len(test) - GIVEN], 20, HORIZON)[0]
    truth = np.array([test[start : start + HORIZON] for start in starts])
    paths = np.array([model.forecast(HORIZON, history=test[:start]) for start in starts])
    errors = relative_errors(truth, paths, "spread", test.std(axis=0))
    return float(np.median(valid_steps(errors, 0.2)) * LYAPUNOV_TIMES_PER_SAMPLE)


def main() -> None:
    for seed in range(5):
        random, times = np.random.default_rng(seed), []
        (test,) = simulate(random, 1, TEST)
        for runs, samples in ((1, 3000), (30, 100)):
            model = Auto().fit(simulate(random, runs, samples))
            times.append(valid_time(model, test))
            winner = model.leaderboard_.iloc[0]
            print(
                f"{runs} x {samples}: {times[-1]:.1f}, {winner.estimator} {winner.hyperparameters}"
            )
        print(f"Seed {seed}: the short runs last {times[1] / times[0]:.0%} as long")


if __name__ == "__main__":
    main()
