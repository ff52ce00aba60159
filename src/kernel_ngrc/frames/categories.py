"""Drivers that are words, such as the name of a promotion. Each word gets a column of 0 and 1.

That column is named `driver=word`, which is all that a model needs to remember of it.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.labels import Label, numbered
from kernel_ngrc.errors import InputError, suggest
from kernel_ngrc.frames.kinds import column_labels

MOST_WORDS = 50  # in one column. More are names or dates, from which nothing can be learned


def vocabulary(name: str, cells: Iterable[str]) -> list[str]:
    words = sorted(set(cells))
    if len(words) > MOST_WORDS:
        raise InputError(
            f"'{name}' has {len(words):,} different words, and a driver may have {MOST_WORDS}. "
            "Merge the rare ones, or drop the column. If it is the time, make it the index."
        )
    return words


def require_known(name: str, cells: Iterable[str], words: Collection[str]) -> None:
    if unseen := sorted(set(cells) - set(words)):
        raise InputError(
            f"'{name}' has the word '{unseen[0]}', which the training rows do not have, so its "
            f"effect is unknown. Replace it. {suggest(unseen[0], words)}"
        )


def indicators(name: str, cells: Any, words: Sequence[str]) -> dict[str, Array]:
    """Make the column of each of `words`."""
    return {f"{name}={word}": np.asarray(cells == word, float) for word in words}


def _may_hold_words(values: Any) -> bool:
    try:
        return np.ndim(values) in (1, 2) and np.asarray(values).dtype.kind in "OU"
    except ValueError:  # ragged rows, which are refused later
        return False


def _cells(column: Any) -> Any:
    """Return a column's cells as text. One without a value is the empty word."""
    return column.astype(object).where(column.notna(), "").map(str)


def _as_frame(values: Any, names: Sequence[str] = ()) -> Any:
    """Columns without names take the `names`, if those are as many."""
    import pandas as pd

    frame = pd.DataFrame(values)
    width = frame.shape[1]
    if column_labels(values) is None:
        return frame.set_axis(names if len(names) == width else numbered("x", width), axis=1)
    return frame.rename(columns=str)


def _with_indicators(frame: Any, vocabularies: dict[str, list[str]]) -> Any:
    for name in frame.columns.intersection(list(vocabularies)):
        require_known(name, _cells(frame[name]), vocabularies[name])
        columns = indicators(name, _cells(frame[name]), vocabularies[name])
        place = frame.columns.get_loc(name)
        frame = frame.assign(**columns)[
            [*frame.columns[:place], *columns, *frame.columns[place + 1 :]]
        ]
    return frame


def learn_words(parts: Sequence[Any]) -> Sequence[Any]:
    """Replace the words in each trajectory's drivers by the columns that they all share.

    A column is of words if half of its different cells are. Fewer are faults among numbers.
    """
    if not any(map(_may_hold_words, parts)):
        return parts
    import pandas as pd

    frames = list(map(_as_frame, parts))
    vocabularies = {}
    for name, column in pd.concat(frames).select_dtypes(["object", "string", "category"]).items():
        cells = column.dropna().astype(str).drop_duplicates()
        if pd.to_numeric(cells, errors="coerce").isna().mean() >= 0.5:
            vocabularies[name] = vocabulary(name, _cells(column))
    return [_with_indicators(frame, vocabularies) for frame in frames] if vocabularies else parts


def recall_words(values: Any, labels: Sequence[Label] | None) -> Any:
    """Replace the words in later drivers by the columns that were fitted, which have `labels`."""
    vocabularies: dict[str, list[str]] = {}
    parts = [str(label).partition("=") for label in labels or ()]
    for name, sign, word in parts:
        if sign:
            vocabularies.setdefault(name, []).append(word)
    if not vocabularies or not _may_hold_words(values):
        return values
    names = list(dict.fromkeys(name for name, _, _ in parts))
    return _with_indicators(_as_frame(values, names), vocabularies)
