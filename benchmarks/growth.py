"""Time and peak memory of the steps that should be linear, at the usual size and tenfold."""

import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from bench import best_time, paper_series, use_one_thread

from kernel_ngrc import NGRC, GaussianKernel, VolterraKernel
from kernel_ngrc.metrics.climate import spectrum
from kernel_ngrc.sources.function import File

USUAL = 40_000


def steps(rows: int, path: Path) -> dict[str, Callable[[], object]]:
    series = paper_series("lorenz", rows)
    np.savetxt(path, series, delimiter=",")
    model = VolterraKernel(memory=0.3).fit(series[:5000])
    return {
        "simulate": partial(paper_series, "lorenz", rows),
        "read a CSV file": File(kind="file", path=str(path)).record,
        "fit NG-RC": partial(NGRC(degree=3).fit, series),
        "fit 300 landmarks": partial(GaussianKernel(landmarks=300).fit, series),
        "forecast": partial(model.forecast, rows),
        "predict": partial(model.predict, series),
        "spectrum": partial(spectrum, [series], 1000, 30),
    }


def cost(work: Callable[[], object]) -> tuple[float, float]:
    seconds = best_time(work, 2)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def main() -> None:
    use_one_thread()
    with tempfile.TemporaryDirectory() as folder:
        usual, tenfold = (steps(n, Path(folder, f"{n}.csv")) for n in (USUAL, 10 * USUAL))
        for name in usual:
            (t, m), (t10, m10) = cost(usual[name]), cost(tenfold[name])
            print(f"{name}: {t:.2f} s, x{t10 / t:.1f}; {m / 1e6:.0f} MB, x{m10 / m:.1f}")


if __name__ == "__main__":
    main()
