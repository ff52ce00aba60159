"""Thirty separate Lorenz runs of 100 samples beside one run of 3,000, each given to `Auto`.

Both models forecast the same fresh run from 20 starts. Five draws of the initial states are shown.
"""

import numpy as np
from bench import paper_system, steps_valid

from kernel_ngrc import Auto
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.sources.simulated import ODE

LYAPUNOV_TIMES_PER_SAMPLE = 0.02 * 0.9
GIVEN, TEST, HORIZON = 200, 15_000, 2800


def simulate(random: np.random.Generator, runs: int, samples: int) -> list[Array]:
    """Simulate runs on the attractor, sampled every 0.02 time units."""
    states = random.normal([0, 0, 25], 5, (runs, 3)).tolist()
    keys = {"initial": [dict(zip("xyz", state, strict=True)) for state in states]}
    sampling = {"samples": samples, "every": 4, "discard": 5000}
    source = ODE.model_validate(paper_system("lorenz").source.model_dump() | keys | sampling)
    return [recording.values for recording in source.record()]


def main() -> None:
    for seed in range(5):
        random, times = np.random.default_rng(seed), []
        (test,) = simulate(random, 1, TEST)
        for runs, samples in ((1, 3000), (30, 100)):
            model = Auto().fit(simulate(random, runs, samples))
            valid = steps_valid(model, test, GIVEN, HORIZON)
            times.append(np.median(valid) * LYAPUNOV_TIMES_PER_SAMPLE)
            winner = model.leaderboard_.iloc[0]
            print(
                f"{runs} x {samples}: {times[-1]:.1f}, {winner.estimator} {winner.hyperparameters}"
            )
        print(f"Seed {seed}: the short runs last {times[1] / times[0]:.0%} as long")


if __name__ == "__main__":
    main()
