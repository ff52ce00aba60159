"""A study of 200 settings, beside the same fits, forecasts and metrics in a plain Python loop.

    python benchmarks/study.py

The loop has one process and one thread. It writes no file, and draws no table or figure.
"""

import csv
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import yaml
from bench import CONFIG
from threadpoolctl import threadpool_limits

from kernel_ngrc.config.root import validate
from kernel_ngrc.steps.measurement import measure
from kernel_ngrc.steps.rollout import roll_out

LORENZ = {
    "source": {
        "kind": "ode",
        "equations": {"x": "10*(y - x)", "y": "28*x - y - x*z", "z": "x*y - 8/3*z"},
        "initial": {"x": 0, "y": 1, "z": 1.05},
        "step": 0.02,
        "discard": 500,
        "samples": 6000,
    },
    "lyapunov": 0.906,
    "baselines": False,
    "vary": {
        "train": {"from": 1100, "to": 3000, "count": 20},
        "noise": {"from": 1e-4, "to": 1e-2, "count": 10, "scale": "log"},
    },
}
MODELS = {
    "ngrc": {"delays": 1, "degree": 3, "ridge": 1e-3},
    "volterra": {"memory": 0.3, "ridge": 1e-7},
}


def loop(config: dict[str, Any], settings: slice) -> list[float]:
    """Return the median valid time in each of those settings."""
    times = []
    for _, system in validate(config, check=False).studies["lorenz"].settings[settings]:
        data, metrics = system.dataset(system.source.record()), system.metrics.model_dump()
        (given,) = system.given_models.values()
        model = given.build(given.fixed_arguments).fit_prepared(data.training_set())
        rollouts = roll_out(model, data, metrics | {"exponent": True, "lyapunov": system.lyapunov})
        times.append(measure(data, rollouts, metrics)["valid_time_median"])
    return times


def workflow(config: dict[str, Any], *options: str) -> tuple[float, list[float]]:
    """Return the seconds that it takes in an empty folder, and the median valid times."""
    command = [sys.executable, "-m", "snakemake", "-s", CONFIG.parents[1] / "Snakefile", *options]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        begin = time.perf_counter()
        subprocess.run(
            [*command, "--configfile", "study.yaml"], cwd=folder, check=True, capture_output=True
        )
        seconds, table = time.perf_counter() - begin, Path(folder, "results/tables/study.csv")
        rows = list(csv.DictReader(table.read_text().splitlines())) if table.exists() else []
    return seconds, [float(row["valid_time_median"]) for row in rows]


def main() -> None:
    threadpool_limits(1)
    for name, arguments in MODELS.items():
        config = {"systems": {"lorenz": LORENZ | {"models": {name: {"fixed": arguments}}}}}
        loop(config, slice(1))  # which loads the compiled code
        begin = time.perf_counter()
        expected = loop(config, slice(None))
        plain = time.perf_counter() - begin
        print(f"{name}: planned in {workflow(config, '-n')[0]:.1f} s. The loop takes {plain:.0f} s")
        for cores in (1, 2):
            seconds, found = workflow(config, "--cores", str(cores))
            same = "the same results" if found == expected else "OTHER RESULTS"
            ratio = seconds / plain
            print(f"  {cores} cores: {seconds:.0f} s, a ratio of {ratio:.2f}, {same}", flush=True)


if __name__ == "__main__":
    main()
