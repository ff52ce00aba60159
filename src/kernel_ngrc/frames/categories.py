"""Drivers that are words, such as the name of a promotion. Each word gets a column of 0 and 1.

That column is named `driver=word`, which is all that a model needs to remember of it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.labels import Label, column_labels, is_pandas, numbered
from kernel_ngrc.errors import InputError, suggest

MOST_WORDS = 50  # in one column. More are names or dates, from which nothing can be learned


def require_known(name: str, cells: Sequence[str], words: Sequence[str]) -> None:
    if unseen := [cell for cell in dict.fromkeys(cells) if cell not in words]:
        raise InputError(
            f"'{name}' has the word '{unseen[0]}', which the training rows do not have, so its "
            f"effect is unknown. Replace it. {suggest(unseen[0], words)}"
        )


def indicators(name: str, cells: Sequence[str], words: Sequence[str]) -> dict[str, Array]:
    """Make the column of each of `words`. A cell with any other word is an error."""
    require_known(name, cells, words)
    given = np.array(cells, object)
    return {f"{name}={word}": (given == word).astype(float) for word in words}


def vocabulary(name: str, cells: Sequence[str]) -> list[str]:
    words = sorted(set(cells))
    if len(words) > MOST_WORDS:
        raise InputError(
            f"'{name}' has {len(words):,} different words, and a driver may have {MOST_WORDS}. "
            "Merge the rare ones, or drop the column. If it is the time, make it the index."
        )
    return words


def _reads_as_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True


def _cells(column: Any) -> list[str]:
    """Return a column's cells as text. One without a value is the empty word."""
    return [str(cell) for cell in column.astype(object).where(column.notna(), "")]


def _holds_words(column: Any) -> bool:
    """Tell words from numbers, even from numbers that are written as text with a few faults."""
    if column.dtype.kind != "O":
        return False
    cells = column.dropna().tolist()
    words = {cell for cell in cells if isinstance(cell, str) and not _reads_as_number(cell)}
    return bool(words) and len(words) >= len(set(map(str, cells))) / 2


def _as_frame(values: Any, names: Sequence[str] = ()) -> Any:
    """Return a DataFrame if `values` may hold words, or else None.

    Columns without names take the `names`, if those are as many.
    """
    if is_pandas(values):
        kinds = [dtype.kind for dtype in (values.dtypes if values.ndim == 2 else [values.dtype])]
    else:
        try:
            kinds = [np.asarray(values).dtype.kind] if np.ndim(values) in (1, 2) else []
        except ValueError:  # ragged rows, which `as_matrix` will refuse
            return None
    if not {"O", "U"} & set(kinds):
        return None
    import pandas as pd

    frame = pd.DataFrame(values)
    if column_labels(values) is None or (values.ndim == 1 and len(names) == 1):
        width = frame.shape[1]
        frame = frame.set_axis(names if len(names) == width else numbered("x", width), axis=1)
    return frame


def _with_indicators(frame: Any, vocabularies: dict[str, list[str]]) -> Any:
    import pandas as pd

    columns: dict[Any, Any] = {}
    for name, column in frame.items():
        if str(name) in vocabularies:
            columns |= indicators(str(name), _cells(column), vocabularies[str(name)])
        else:
            columns[name] = column.array
    return pd.DataFrame(columns, frame.index)


def learn_words(items: Sequence[Any]) -> list[Any]:
    """Replace the words in each trajectory's drivers by the columns that they all share."""
    frames, cells = list(map(_as_frame, items)), dict[str, list[str]]()
    for frame in frames:
        for name, column in () if frame is None else frame.items():
            if _holds_words(column):
                cells.setdefault(str(name), []).extend(_cells(column))
    vocabularies = {name: vocabulary(name, column) for name, column in cells.items()}
    pairs = zip(items, frames, strict=True)
    return [
        item if frame is None or not cells else _with_indicators(frame, vocabularies)
        for item, frame in pairs
    ]


def recall_words(values: Any, labels: Sequence[Label] | None) -> Any:
    """Replace the words in later drivers by the columns that were fitted, which have `labels`."""
    vocabularies: dict[str, list[str]] = {}
    parts = [str(label).partition("=") for label in labels or ()]
    for name, sign, word in parts:
        if sign:
            vocabularies.setdefault(name, []).append(word)
    names = list(dict.fromkeys(name for name, _, _ in parts))
    frame = _as_frame(values, names) if vocabularies else None
    return values if frame is None else _with_indicators(frame, vocabularies)
