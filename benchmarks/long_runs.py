"""What `Auto` says of a system in the long run: its exponents, its climate and its sample paths.

python benchmarks/long_runs.py exponents   # Lorenz, clean and with 5% noise
python benchmarks/long_runs.py flows       # PSDE and W1 on the twenty flows
python benchmarks/long_runs.py lorenz      # the two distances of Hemmer and Durstewitz (2025)
python benchmarks/long_runs.py samples     # an autoregression and a double well
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
from bench import CONFIG, use_one_thread
from laws import draw
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from kernel_ngrc import Auto
from kernel_ngrc.config.root import load_config
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import Envelope
from kernel_ngrc.metrics.climate import psde, spectrum, wasserstein
from kernel_ngrc.models.fit import answer
from kernel_ngrc.models.members import long_runner

DRAWS = 5
LORENZ = np.array([0.906, 0.0, -14.572])
STRETCHES = 20  # of the truth, beside the one that is the test
FREE_STEPS = 10_000


def long_run(model: Auto, steps: int) -> Array:
    """Return the path from which the workflow takes the long-run statistics of `auto`."""
    member = long_runner(model.fitted_)
    return answer(member, member.given_history, np.empty((steps, 0))).values


def exponents() -> None:
    for noise in (0.0, 0.05):
        found, seconds = [], []
        for seed in range(DRAWS):
            model = Auto().fit(draw(seed, 2000, noise)[1])
            began = time.process_time()
            found.append(model.lyapunov_spectrum()[:3])
            seconds.append(time.process_time() - began)
        worst = np.abs(found - LORENZ).max(axis=0)
        print(
            f"{noise:.0%} noise: {np.median(found, axis=0).round(3)}, off by at most "
            f"{worst.round(3)}, in {np.median(seconds):.1f} s",
            flush=True,
        )


def distances(truth: Array, other: Array) -> list[float]:
    every = len(truth) // 1000
    spectra = (spectrum([path], None, None)[1] for path in (truth, other))
    return [psde(truth, *spectra), wasserstein(truth[::every], other[::every])]


def flows() -> None:
    """Set Auto's distances from the test among those of later true stretches."""
    ranks, ratios, inside = [], [], []
    for system in load_config(
        [Path(__file__).with_name("flows.yaml")], {}, CONFIG
    ).systems.values():
        train, steps = int(system.train), system.source.samples - int(system.train)
        training, truth = np.split(system.source.record()[0].values, [train])
        later = system.source.run(system.source.settled(), 0, STRETCHES * steps)[1]
        # One flow escapes in the end, and has fewer.
        others = [own for own in np.split(later, STRETCHES) if Envelope.of(truth).holds(own).all()]
        theirs = np.array([distances(truth, other) for other in others])
        ours = np.array(distances(truth, long_run(Auto().fit(training), steps)))
        ranks.append((~(theirs > ours)).mean(axis=0))
        ratios.append(ours / np.median(theirs, axis=0))
        inside.append(ours <= theirs.max(axis=0))
        print(f"  {system.label}: {ratios[-1].round(2)} of their median", flush=True)
    for place, name in enumerate(["PSDE", "W1"]):
        print(
            f"{name}: a median of {np.nanmedian(ratios, axis=0)[place]:.2f} times the true "
            f"stretches', above {np.median(ranks, axis=0)[place]:.0%} of them, and no higher than "
            f"their highest on {np.sum(inside, axis=0)[place]} of {len(inside)}"
        )


def spectral_distance(truth: Array, path: Array) -> float:
    def shares(values: Array) -> Array:
        standard = (values - values.mean(axis=0)) / values.std(axis=0)
        power = gaussian_filter1d(np.abs(np.fft.rfft(standard, axis=0)) ** 2, 20, axis=0)
        return power / power.sum(axis=0)

    return float(np.sqrt(1 - np.sqrt(shares(truth) * shares(path)).sum(axis=0)).mean())


def spatial_distance(truth: Array, path: Array) -> float:
    bounds = list(zip(truth.min(axis=0), truth.max(axis=0), strict=True))
    counts = [np.histogramdd(own, 30, bounds)[0] + 1e-5 for own in (truth, path)]
    true, estimated = (own / own.sum() for own in counts)
    return float((true * np.log(true / estimated)).sum())


def lorenz() -> None:
    found = []
    for seed in range(DRAWS):
        values = draw(seed, 2000 + 2 * FREE_STEPS, 0.0)[0].to_numpy()
        training, truth, later = np.split(values, [2000, 2000 + FREE_STEPS])
        paths = long_run(Auto().fit(training), FREE_STEPS), later
        found.append(
            [[f(truth, own) for f in (spectral_distance, spatial_distance)] for own in paths]
        )
    for name, (spectral, spatial) in zip(["Auto", "The truth"], np.median(found, 0), strict=True):
        print(f"{name}: spectral {spectral:.3f}, spatial {spatial:.2f}")


def autoregression(random: np.random.Generator, rows: int) -> Array:
    return lfilter([1], [1, -1.3, 0.5], random.normal(size=rows + 100))[100:]


def double_well(random: np.random.Generator, rows: int) -> Array:
    values = [1.0]
    for kick in random.normal(0, 0.5 * np.sqrt(0.1), rows):
        values.append(values[-1] + 0.1 * (values[-1] - values[-1] ** 3) + kick)
    return np.array(values[1:])


def hops(values: Array) -> float:
    """Count the passages from one well to the other, in every thousand rows."""
    return 1000 * np.count_nonzero(np.diff(np.sign(values[np.abs(values) > 0.8]))) / len(values)


def samples() -> None:
    for make in (autoregression, double_well):
        truth, spreads, rates = make(np.random.default_rng(99), 500_000), [], []
        for seed in range(DRAWS):
            paths = Auto().fit(make(np.random.default_rng(seed), 5000)).simulate(20_000, paths=5)
            spreads.append(paths.std() / truth.std())
            rates.append(np.mean([hops(path[:, 0]) for path in paths]) / hops(truth))
        print(f"{make.__name__}: standard deviation {np.round(spreads, 3)} of the truth's")
        print(f"  hops {np.round(rates, 2)} times as often", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (exponents, flows, lorenz, samples)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    part = parts[parser.parse_args().part]
    use_one_thread()
    np.set_printoptions(suppress=True)
    warnings.filterwarnings("ignore", "This model's state holds")
    part()


if __name__ == "__main__":
    main()
