"""Maps: the error on two measured fields, and how the cost grows with the cells.

python benchmarks/maps.py FOLDER, which holds pacific_sst.nc and uk_temperature.nc.
"""

import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
from bench import use_one_thread
from scipy.signal import lfilter

from kernel_ngrc import Auto, read
from kernel_ngrc.data.arrays import Array

FIELDS = {"pacific_sst": (300, 6), "uk_temperature": (576, 24)}  # training rows, and leads


def score(path: Path, rows: int, leads: int) -> None:
    field, began = read(path), time.process_time()
    model = Auto(horizon=leads).fit(field[:rows])
    fitted = time.process_time()
    past = model.hindcast(field, rows, leads, every=2)
    seconds = f"{fitted - began:.0f} s to fit, {time.process_time() - fitted:.1f} s to hindcast"
    ours, lazy = (
        np.nanmean((past.arrays[name] - past.arrays["truth"]) ** 2, axis=(0, 2))
        for name in ("forecast", "persistence")
    )
    print(
        f"{path.stem}: RMSE {ours.mean() ** 0.5:.3f}, persistence {lazy.mean() ** 0.5:.3f}; "
        f"at lead 1 {ours[0] ** 0.5:.3f} and {lazy[0] ** 0.5:.3f}; "
        f"coverage {past.scores()['coverage'].mean():.0%}; {seconds}"
    )


def wide_table(columns: int) -> Array:
    random = np.random.default_rng(0)
    causes = lfilter([1], [1, -0.9], random.normal(size=(300, 5)), axis=0)
    return causes @ random.normal(size=(5, columns)) + random.normal(size=(300, columns))


def cost(table: Array) -> tuple[float, float]:
    began = time.process_time()
    Auto().fit(table).forecast(10)
    seconds = time.process_time() - began
    tracemalloc.start()
    Auto().fit(table).forecast(10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def main() -> None:
    use_one_thread()
    for name, sizes in FIELDS.items():
        score(Path(sys.argv[1], f"{name}.nc"), *sizes)
    (t, m), (t10, m10) = cost(wide_table(1500)), cost(wide_table(15_000))
    print(f"1,500 columns: {t:.1f} s, {m / 1e6:.0f} MB. Tenfold: x{t10 / t:.1f}, x{m10 / m:.1f}")


if __name__ == "__main__":
    main()
