"""Shared by the tests of files: made-up values, and ways to write and read them."""

import warnings

import h5py
import numpy as np
import pandas as pd

from kernel_ngrc import read

N = 48
V, W = np.random.default_rng(0).normal(20, 3, (2, N)).round(2)
MONTHS = pd.date_range("2001-01-01", periods=N, freq="MS")
DAYS = pd.date_range("2023-12-10", periods=N)
HOURS = pd.date_range("2023-12-31", periods=N, freq="h")
TRADING = pd.bdate_range("2024-02-26", periods=N)
YEARS = [(2001 + k, V[12 * k : 12 * k + 12]) for k in range(4)]


class Reader:
    """`read`, of a text or of what a function writes to a path. It keeps the last call's notes."""

    def __init__(self, folder):
        self.path, self.notes = folder / "data", ""

    def __call__(self, content, **keys):
        if callable(content):
            content(self.path)
        else:
            self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = read(self.path, **keys)
        assert all(note.category is UserWarning for note in caught)
        self.notes = " ".join(str(note.message) for note in caught)
        return result


def rows(form, times=MONTHS):
    """`form` sees the time `t`, its decimal year `y`, the values `v` and `w`, and the row `k`."""
    years = times.year + (times.month - 0.5) / 12
    fields = zip(times, years, V, W, range(N), strict=True)
    return "".join(form.format(t=t, y=y, v=v, w=w, k=k) + "\n" for t, y, v, w, k in fields)


def by_year(separator, extra=""):
    return "".join(separator.join(map(str, [year, *row])) + f"{extra}\n" for year, row in YEARS)


def panel(form, order=1):
    """Three runs of 16 rows. `order` 0 interleaves them."""
    fields = sorted(((k // 16, k % 16) for k in range(N)), key=lambda f: f[:: 2 * order - 1])
    return "".join(
        form.format(r=r, s="abc"[r], k=k, t=DAYS[k], v=V[16 * r + k]) + "\n" for r, k in fields
    )


def save_v73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            if isinstance(array, list):
                stored = [file.create_dataset(f"#refs#/{k}", data=a.T) for k, a in enumerate(array)]
                array = np.array([[item.ref for item in stored]], h5py.ref_dtype)
            file[name] = array.T
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")
