"""One timed fit of `Auto`, in a process of its own. auto.py starts it.

    python benchmarks/auto_fit.py CASE.npz '{"effort": "quick"}'

It prints the measurements as JSON.
"""

import hashlib
import json
import re
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import kernel_ngrc as library

STARTS = 20


def peak_gigabytes() -> float:
    """Read this process's peak memory on Linux. getrusage would count its parent's too."""
    (kilobytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(kilobytes) * 1024 / 1e9


def errors(model: library.Auto, case: dict[str, NDArray]) -> NDArray:
    """Return the relative error at each step of twenty forecasts that start in the test rows.

    If every row trains, they start in the second half.
    """
    series, clean, steps = case["series"], case["clean"], int(case["steps"])
    first, found = case["train"] if case["train"] < len(series) else len(series) // 2, []
    for start in np.linspace(first, len(series) - steps, STARTS).astype(int):
        drivers = case["drivers"][: start + steps] if "drivers" in case else None
        path = model.forecast(steps, series[:start], drivers=drivers)
        found.append(np.linalg.norm(path - clean[start : start + steps], axis=1))
    return np.array(found) / np.linalg.norm(clean.std(axis=0))


def main() -> None:
    warnings.simplefilter("ignore")
    case, arguments = dict(np.load(sys.argv[1])), json.loads(sys.argv[2])
    training = slice(int(case["train"]))
    drivers = case["drivers"][training] if "drivers" in case else None
    library.Auto(effort="quick").fit(case["series"][:300])  # which loads most compiled code

    processor, clock = time.process_time(), time.perf_counter()
    model = library.Auto(**arguments).fit(case["series"][training], drivers=drivers)
    processor, clock = time.process_time() - processor, time.perf_counter() - clock
    peak = peak_gigabytes()

    found = errors(model, case)
    leaderboard = model.leaderboard_.to_csv().encode()
    measured = {
        "processor": processor,
        "clock": clock,
        "gigabytes": peak,
        "digest": hashlib.sha256(found.tobytes() + leaderboard).hexdigest(),
    }
    print(json.dumps(measured))


if __name__ == "__main__":
    main()
