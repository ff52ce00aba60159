"""Feed the equation parser and the file reader damaged input. Only InputError may come out.

Usage: python checks/fuzz.py [seconds for each, default 60]
"""

import gzip
import io
import random
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pandas as pd
from scipy.io import savemat

from kernel_ngrc import InputError
from kernel_ngrc.equations.parser import FUNCTIONS, parse
from kernel_ngrc.readers.recording import shared_columns
from kernel_ngrc.schema import parse_section
from kernel_ngrc.sources.function import File
from kernel_ngrc.sources.task import Task

RANDOM = random.Random(0)
TOKENS = [*FUNCTIONS, *"xxytta()()()+-*/^%,. 019_e²٣é\0", "**", "1e999", "lambda", "x(t-1)"]
SPATIAL_TOKENS = [*"uuiixt[]()+-*/^,.012", "u[i", "u_x", "u_xx", "u_xxxx", "exp(", "1e300"]
SNIPPETS = [*',;\t \n"#%-.:/0e\0|', "\n\n", "NA", "1e999", "2020-13-45", "12:00", "é", "9" * 30]


def try_equation() -> None:
    text = "".join(RANDOM.choices(TOKENS, k=RANDOM.randint(0, 9)))
    parameter = RANDOM.choice([1, 1, text])
    parse({"x": text, "y": "x"}, {"a": parameter}, {"initial": {"x": "a"}}, delays_allowed=True)


def try_in_space() -> None:
    text = "".join(RANDOM.choices(SPATIAL_TOKENS, k=RANDOM.randint(0, 7)))
    keys = RANDOM.choice(
        [
            {"kind": "lattice", "equations": {"u": text}},
            *(
                {"kind": "pde", "length": 9, key: text}
                for key in ("linear", "nonlinear", "initial")
            ),
        ]
    )
    source = keys | {"sites": 8, "step": 0.1, "samples": 12, "discard": 0}
    task, _ = parse_section(Task, {"source": source})
    if task:
        task.source.record()


OPTIONS = [
    *({}, {"missing": "interpolate"}, {"header": True}, {"time": "a"}, {"time": ["x1", "x2"]}),
    *({"group": "a"}, {"layout": "year_by_month"}, {"transpose": True}, {"skip_footer": 2}),
    *({"timezone": "Europe/Rome"}, {"time_units": "days since 1970-1-1"}, {"names": ["t", "y"]}),
]


def samples() -> list[bytes]:
    values = np.random.default_rng(0).normal(size=(8, 2)).round(2)
    timelines = [pd.date_range("2020-01-01", periods=8, freq=f) for f in ("D", "B", "MS", "h")]
    frames = [pd.DataFrame(values, c, ["a", "b"]) for c in [*timelines, np.arange(8) / 2]]
    frames.append(frames[0].assign(year=2020, month=range(1, 9)).set_index("year"))
    frames.append(frames[0].assign(time="10:30"))
    frames.append(frames[0].tz_localize("Asia/Tokyo"))
    frames.append(pd.concat({"p": frames[0], "q": frames[0]}, names=["id", "ds"]))
    frames.append(frames[2].set_index([timelines[2].year, timelines[2].month, timelines[2].day]))
    months = pd.date_range("2020", periods=12, freq="MS").strftime("%b")
    frames.append(pd.DataFrame(np.resize(values, (4, 12)), range(2001, 2005), months))
    frames.append(frames[-1].T)
    dialects = [{}, {"sep": ";", "decimal": ","}, {"sep": " "}, {"date_format": "%d/%m/%y"}]
    dialects += [{"header": False}, {"index": False}]
    found = [frame.to_csv(**dialect).encode() for frame in frames for dialect in dialects]
    found.append(frames[0].to_csv(index=False, columns=["a"]).encode())

    def hdf5(stream: io.BytesIO) -> None:
        with h5py.File(stream, "w") as file:
            file["a"] = values

    def netcdf(stream: io.BytesIO) -> None:
        file = netCDF4.Dataset("a", "w", format="NETCDF3_CLASSIC", memory=1)
        file.createDimension("time", 8)
        for name, column in (("time", range(8)), ("a", values[:, 0])):
            file.createVariable(name, "f8", ["time"])[:] = column
        file["time"].units = "days since 2000-01-01"
        stream.write(file.close())

    cells = np.array([values, values[:5]], object)
    writers = [
        netcdf,
        frames[0].to_parquet,
        lambda stream: savemat(stream, {"a": cells}),
        lambda stream: savemat(stream, {"a": values}, format="4"),
        lambda stream: np.save(stream, values),
        lambda stream: np.savez(stream, a=values, t=timelines[0].to_numpy()),
        lambda stream: savemat(stream, {"a": values}, do_compression=True),
        frames[0].to_excel,
        hdf5,
    ]
    for write in writers:
        write(stream := io.BytesIO())
        found.append(stream.getvalue())
    return [*found, gzip.compress(found[0])]


def try_file(path: Path, originals: list[bytes]) -> None:
    data = bytearray(RANDOM.choice(originals))
    for _ in range(RANDOM.choice([1, 1, 2, 4, 12])):
        start = RANDOM.randint(0, len(data))
        stop = start + RANDOM.choice([0, 1, 1, 1, 5, 40, 400])
        data[start:stop] = RANDOM.choice(
            [b"", RANDOM.randbytes(1), RANDOM.choice(SNIPPETS).encode()]
        )
    path.write_bytes(data)
    options = RANDOM.choice(OPTIONS)
    recordings = File.model_validate({"kind": "file", "path": str(path), **options}).record()
    recordings[0].require_sound(shared_columns(recordings, None))
    recordings[0].timeline.after(2).labels()


def fuzz(name: str, attempt: Callable[[], None], seconds: float) -> int:
    """Count the distinct places that raised anything but InputError."""
    crashes, count, deadline = set(), 0, time.monotonic() + seconds
    while time.monotonic() < deadline:
        count += 1
        try:
            attempt()
        except InputError:
            pass
        except Exception as error:
            ours = [
                f for f in traceback.extract_tb(error.__traceback__) if "kernel_ngrc" in f.filename
            ]
            if (place := f"{ours[-1].filename}:{ours[-1].lineno}") not in crashes:
                crashes.add(place)
                print(f"{place}: {error!r}")
    print(f"{name}: {count:,} inputs, {len(crashes)} kinds of crash")
    return len(crashes)


if __name__ == "__main__":
    warnings.simplefilter("error")
    limit, files = float(sys.argv[1]) if sys.argv[1:] else 60, samples()
    with tempfile.TemporaryDirectory() as folder:
        found = fuzz("Equations", try_equation, limit)
        found += fuzz("Lattices and fields", try_in_space, limit)
        found += fuzz("Files", lambda: try_file(Path(folder, "data"), files), limit)
    sys.exit(found > 0)
