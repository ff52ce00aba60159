"""Whole runs on two cores. An untimed run of each command's code fills Numba's cache first.

python benchmarks/workflow.py
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench import CONFIG

ROOT = CONFIG.parents[1]
RUNS = {
    "sea temperatures": ["--configfile", "config/examples/el_nino.yaml"],
    "paper": ["paper"],
    "make": [],
}


def run(options: list[str]) -> tuple[float, int]:
    """Return the seconds that it takes in an empty folder, and the lines that it prints."""
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "-s",
        ROOT / "Snakefile",
        "--cores",
        "2",
        *options,
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config").symlink_to(ROOT / "config")
        begin = time.perf_counter()
        printed = subprocess.check_output(command, cwd=folder, stderr=subprocess.STDOUT)
        return time.perf_counter() - begin, len(printed.splitlines())


def main() -> None:
    run(RUNS["sea temperatures"])
    run(RUNS["paper"])
    for name, options in RUNS.items():
        seconds, lines = run(options)
        print(f"{name}: {seconds:.0f} s, {lines} lines", flush=True)


if __name__ == "__main__":
    main()
