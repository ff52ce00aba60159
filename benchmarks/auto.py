"""The time of `Auto().fit` on eight sets of data, beside that of an earlier checkout.

    git clone . ../earlier && git -C ../earlier checkout 4393269
    python benchmarks/auto.py efforts FOLDER --earlier ../earlier
    python benchmarks/auto.py threads FOLDER
    python benchmarks/auto.py rows FOLDER

FOLDER holds three public files: santafe_laser.txt (Hübner, Abraham and Weiss, 1989),
monthly-sunspots.csv (SILSO, Royal Observatory of Belgium), and emps_train.csv (Janot, Gautier and
Brunot, 2019), with the columns `voltage` and `position`.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from bench import CONFIG, paper_system

from kernel_ngrc import read
from kernel_ngrc.config.root import load_config
from kernel_ngrc.data.arrays import Array

HERE = CONFIG.parents[1]
LARGE = ("Lorenz, 5% noise", "Lorenz, clean", "EMPS")
ROUNDS = 5  # of each pair of fits in `threads`. A shared machine's speed drifts within a pair


class Case(NamedTuple):
    clean: Array
    train: int  # the first rows
    steps: int  # of each test forecast
    chaotic: bool = False  # so that it is judged by valid steps, and not by its RMSE
    noise: float = 0.0
    drivers: Array | None = None

    def save(self, path: Path) -> None:
        clean = self.clean.reshape(len(self.clean), -1)
        draws = np.random.default_rng(0).normal(size=clean.shape)
        arrays = {"series": clean + self.noise * clean.std(axis=0) * draws, "clean": clean}
        if self.drivers is not None:
            arrays["drivers"] = self.drivers
        np.savez(path, train=self.train, steps=self.steps, **arrays)

    def accuracy(self, measured: dict[str, Any]) -> str:
        if self.train == len(self.clean):
            return f"RMSE {measured['rmse']:.3g} within the training rows"
        if self.chaotic:
            return f"{measured['valid_steps']:.0f} valid steps"
        return f"RMSE {measured['rmse']:.3g}"


def lorenz(step: float, train: int, noise: float = 0.0) -> Case:
    source = paper_system("lorenz").source
    sampling = {"every": round(step / source.step), "discard": 5000, "samples": train + 10_000}
    values = source.model_copy(update=sampling).record()[0].values
    return Case(values, train, steps=round(45 / step), chaotic=True, noise=noise)


def eight_cases(folder: Path) -> dict[str, Case]:
    emps = pd.read_csv(folder / "emps_train.csv")
    position, voltage = emps["position"].to_numpy(), emps[["voltage"]].to_numpy()
    sunspots = pd.read_csv(folder / "monthly-sunspots.csv")["Sunspots"].to_numpy()
    sea = read(HERE / "config/examples/el_nino.csv").to_numpy()
    cases = {
        LARGE[0]: lorenz(0.02, 5000, noise=0.05),
        LARGE[1]: lorenz(0.05, 10_000),
        LARGE[2]: Case(position, len(position), 1000, drivers=voltage),
        "Sunspots": Case(sunspots, 2200, 36),
    }
    flows = load_config([Path(__file__).with_name("flows.yaml")], {}, CONFIG).systems
    for flow in list(flows.values())[:2]:
        cases[flow.label] = Case(flow.source.record()[0].values, 2000, 8000, chaotic=True)
    cases["Laser"] = Case(np.loadtxt(folder / "santafe_laser.txt"), 1000, 100)
    cases["Sea temperatures"] = Case(sea, len(sea) * 4 // 5, 36)
    return cases


def fit(case: Case, checkout: Path = HERE, **arguments: Any) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        case.save(path := Path(folder, "case.npz"))
        script = Path(__file__).with_name("auto_fit.py")
        done = subprocess.run(
            [sys.executable, script, path, json.dumps(arguments)],
            env=os.environ | {"PYTHONPATH": str(checkout / "src")},
            capture_output=True,
            text=True,
        )
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def efforts(cases: dict[str, Case], earlier: Path | None) -> None:
    ratios: dict[str, list[float]] = {"normal": [], "quick": []}
    for name, case in cases.items():
        runs = {"earlier": fit(case, earlier.resolve())} if earlier else {}
        runs |= {effort: fit(case, effort=effort) for effort in ratios}
        print(name)
        for label, run in runs.items():
            ratio = run["processor"] / next(iter(runs.values()))["processor"]
            ratios.get(label, []).append(ratio)
            print(
                f"  {label}: {run['processor']:.1f} s, a ratio of {ratio:.3f}, "
                f"{run['gigabytes']:.2f} GB, {case.accuracy(run)}",
                flush=True,
            )
    for effort, own in ratios.items():
        print(f"{effort}: the geometric mean of the ratios is {geometric_mean(own):.3f}")


def threads(cases: dict[str, Case]) -> None:
    for name in LARGE:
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
    parser.add_argument("part", choices=["efforts", "threads", "rows"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--earlier", type=Path, help="a checkout to compare the efforts with")
    options = parser.parse_args()
    fit(lorenz(0.02, 1000, noise=0.05))  # untimed, to fill Numba's cache in a new checkout
    if options.part == "efforts":
        efforts(eight_cases(options.folder), options.earlier)
    elif options.part == "threads":
        threads(eight_cases(options.folder))
    else:
        rows()


if __name__ == "__main__":
    main()
