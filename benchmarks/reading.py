"""Read a dated CSV file of a million rows, beside pandas."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from bench import best_time

from kernel_ngrc import read

ROWS = 1_000_000


def main() -> None:
    times = pd.date_range("2000", periods=ROWS, freq="min", name="time")
    values = np.random.default_rng(0).normal(size=(ROWS, 2)).round(4)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "minutes.csv")
        pd.DataFrame(values, times, ["a", "b"]).to_csv(path)
        theirs = best_time(lambda: pd.read_csv(path, index_col="time", parse_dates=True))
        ours = best_time(lambda: read(path, time="time"))
    print(f"read {ours:.2f} s, pandas {theirs:.2f} s, ratio {ours / theirs:.1f}")


if __name__ == "__main__":
    main()
