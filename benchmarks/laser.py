"""`Auto`, with its defaults, on the Santa Fe laser (Hübner, Abraham and Weiss, 1989).

    python benchmarks/laser.py santafe_laser.txt

It trains on 1,000 samples, and forecasts 100 from each of samples 1000, 1200, ..., 9800. The first
of those windows is the 1991 competition's.
"""

import numpy as np
from bench import data_file

from kernel_ngrc import Auto
from kernel_ngrc.metrics.pointwise import nmse

TRAINING, STEPS, STARTS = 1000, 100, range(1000, 9801, 200)


def main() -> None:
    series = np.loadtxt(data_file(__doc__))[:, None]
    model, errors, covered = Auto().fit(series[:TRAINING]), [], []
    print(model.leaderboard_.to_string())
    for start in STARTS:
        past, truth = series[:start], series[start : start + STEPS]
        errors.append(nmse(truth, model.forecast(STEPS, history=past)))
        lower, upper = model.interval(STEPS, history=past)
        covered.append((lower <= truth) & (truth <= upper))
    print(
        f"NMSE: the competition's window {errors[0]:.3f}, median {np.median(errors):.3f}, "
        f"mean {np.mean(errors):.3f}. {np.isnan(errors).sum()} of {len(errors)} diverged. "
        f"90% intervals cover {np.mean(covered):.1%}."
    )


if __name__ == "__main__":
    main()
