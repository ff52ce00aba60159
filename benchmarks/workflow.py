"""Whole runs on two cores, beside those of another checkout, such as an earlier release.

    git clone . ../earlier && git -C ../earlier checkout 4393269
    python benchmarks/workflow.py ../earlier

Both use this Python environment. An untimed run of each command's code fills Numba's cache first.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench import CONFIG, data_file

RUNS = {
    "sea temperatures": ["--configfile", "config/examples/el_nino.yaml"],
    "paper": ["paper"],
    "make": [],
}


def run(checkout: Path, options: list[str]) -> tuple[float, int]:
    """Return the seconds that it takes in an empty folder, and the lines that it prints."""
    snakefile, path = checkout / "Snakefile", {"PYTHONPATH": str(checkout / "src")}
    command = [sys.executable, "-m", "snakemake", "-s", snakefile, "--cores", "2", *options]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config").symlink_to(checkout / "config")
        begin = time.perf_counter()
        printed = subprocess.check_output(
            command, cwd=folder, env=os.environ | path, stderr=subprocess.STDOUT
        )
        return time.perf_counter() - begin, len(printed.splitlines())


def main() -> None:
    checkouts = CONFIG.parents[1], Path(data_file(__doc__)).resolve()
    for checkout in checkouts:
        run(checkout, RUNS["sea temperatures"])
        run(checkout, RUNS["paper"])
    for name, options in RUNS.items():
        (ours, lines), (theirs, more) = (run(checkout, options) for checkout in checkouts)
        print(
            f"{name}: {ours:.0f} s against {theirs:.0f} s, a ratio of {ours / theirs:.2f}. "
            f"{lines} lines against {more}",
            flush=True,
        )


if __name__ == "__main__":
    main()
