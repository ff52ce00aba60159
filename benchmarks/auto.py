"""How the time of `Auto().fit` changes with its threads, and with the rows.

    python benchmarks/auto.py threads emps_train.csv
    python benchmarks/auto.py rows

docs/corpus.md names the source of that file.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from bench import paper_system

from kernel_ngrc.data.arrays import Array

ROUNDS = 5  # of each pair of fits in `threads`. A shared machine's speed drifts within a pair


class Case(NamedTuple):
    clean: Array
    train: int  # the first rows
    steps: int  # of each test forecast
    noise: float = 0.0
    drivers: Array | None = None

    def save(self, path: Path) -> None:
        clean = self.clean.reshape(len(self.clean), -1)
        draws = np.random.default_rng(0).normal(size=clean.shape)
        arrays = {"series": clean + self.noise * clean.std(axis=0) * draws, "clean": clean}
        if self.drivers is not None:
            arrays["drivers"] = self.drivers
        np.savez(path, train=self.train, steps=self.steps, **arrays)


def lorenz(step: float, train: int, noise: float = 0.0) -> Case:
    source = paper_system("lorenz").source
    sampling = {"every": round(step / source.step), "discard": 5000, "samples": train + 10_000}
    values = source.model_copy(update=sampling).record()[0].values
    return Case(values, train, steps=round(45 / step), noise=noise)


def large_cases(emps_file: Path) -> dict[str, Case]:
    emps = pd.read_csv(emps_file)
    position, voltage = emps["position"].to_numpy(), emps[["voltage"]].to_numpy()
    return {
        "Lorenz, 5% noise": lorenz(0.02, 5000, noise=0.05),
        "Lorenz, clean": lorenz(0.05, 10_000),
        "EMPS": Case(position, len(position), 1000, drivers=voltage),
    }


def fit(case: Case, **arguments: Any) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        case.save(path := Path(folder, "case.npz"))
        script = Path(__file__).with_name("auto_fit.py")
        done = subprocess.run(
            [sys.executable, script, path, json.dumps(arguments)],
            capture_output=True,
            text=True,
        )
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def threads(cases: dict[str, Case]) -> None:
    for name in cases:
        pairs = [(fit(cases[name], n_jobs=1), fit(cases[name], n_jobs=2)) for _ in range(ROUNDS)]
        ratios = [one["clock"] / two["clock"] for one, two in pairs]
        digests = {run["digest"] for pair in pairs for run in pair}
        same = "the same model" if len(digests) == 1 else "ANOTHER MODEL"
        print(
            f"{name}: a median of {median(ratios):.2f} times as fast "
            f"({min(ratios):.2f} to {max(ratios):.2f}), and {same}"
        )
        for count, runs in enumerate(zip(*pairs, strict=True), start=1):
            clock, peak = median(run["clock"] for run in runs), max(r["gigabytes"] for r in runs)
            print(f"  n_jobs={count}: {clock:.1f} s, {peak:.2f} GB", flush=True)


def rows() -> None:
    for noise in (0.0, 0.05):
        few, many = (fit(lorenz(0.05, train, noise)) for train in (10_000, 100_000))
        print(
            f"Lorenz with {noise:.0%} noise: {few['processor']:.1f} s for 10,000 rows and "
            f"{many['processor']:.1f} s for 100,000, {many['processor'] / few['processor']:.1f} "
            f"times as long. {few['gigabytes']:.2f} and {many['gigabytes']:.2f} GB",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["threads", "rows"])
    parser.add_argument("emps", type=Path, nargs="?")
    options = parser.parse_args()
    fit(lorenz(0.02, 1000, noise=0.05))  # untimed, to fill Numba's cache in a new checkout
    if options.part == "threads":
        threads(large_cases(options.emps))
    else:
        rows()


if __name__ == "__main__":
    main()
