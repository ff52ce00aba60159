"""Atomic writes: a file is whole or absent, whenever the writer is killed or the disk fills."""

import codecs
import csv
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

PathLike = str | os.PathLike[str]


@contextmanager
def atomic(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a hidden neighbour of `path` for writing, and rename it into place on success."""
    target = Path(path)
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as stream:
        stream.write(text.encode())


def write_json(path: PathLike, value: Any) -> None:
    write_text(path, json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: PathLike) -> Any:
    return json.loads(Path(path).read_bytes())


def write_arrays(path: PathLike, entries: dict[str, Any]) -> None:
    """Write an .npz file with no pickle in it. Entries that are None are left out."""
    with atomic(path) as stream:
        np.savez(stream, allow_pickle=False, **{k: v for k, v in entries.items() if v is not None})


def read_arrays(path: PathLike) -> dict[str, Any]:
    """Read what `write_arrays` wrote. Scalars come back as Python scalars."""
    with open(path, "rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive:
        arrays = {key: np.asarray(archive[key]) for key in archive}
    return {key: array.item() if array.ndim == 0 else array for key, array in arrays.items()}


def nest(prefix: str, record: Any) -> dict[str, Any]:
    """Turn a record's fields into `prefix.field` entries of an .npz.

    A record is a dict, a named tuple or a dataclass.
    """
    fields = record._asdict() if isinstance(record, tuple) else record  # type: ignore[attr-defined]
    fields = fields if isinstance(fields, dict) else vars(fields)
    return {f"{prefix}.{name}": value for name, value in fields.items()}


def unnest(prefix: str, entries: dict[str, Any]) -> dict[str, Any]:
    """Return the keyword arguments that rebuild what `nest` took apart."""
    start = f"{prefix}."
    return {key.removeprefix(start): v for key, v in entries.items() if key.startswith(start)}


def copy_file(source: PathLike, target: PathLike) -> None:
    with atomic(target) as stream:
        stream.write(Path(source).read_bytes())


# CSV that is exact for programs and harmless in spreadsheets.


_FORMULA = re.compile(r"\s*(?!-[\d.]+(e[-+]\d+)?$)[-=+@]")


def _cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def write_csv(path: PathLike, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write rows of cells. Numbers keep every digit, and None is an empty cell."""
    with atomic(path) as stream:
        writer = csv.writer(codecs.getwriter("utf-8")(stream), lineterminator="\n")
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def write_records(path: PathLike, records: Sequence[dict[str, Any]]) -> None:
    """Write a row for each record, and a column for each key that any of them has."""
    header = dict.fromkeys(key for record in records for key in record)
    write_csv(path, header, (map(record.get, header) for record in records))
