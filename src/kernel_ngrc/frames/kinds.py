"""Tells pandas' objects from others, without importing pandas."""

import sys
from typing import Any

import numpy as np

from kernel_ngrc.data.labels import Label


def is_pandas(values: object) -> bool:
    pandas = sys.modules.get("pandas")  # slow to import, and unless it has been, nothing is its
    return pandas is not None and isinstance(values, pandas.DataFrame | pandas.Series)


def column_labels(values: Any) -> list[Label] | None:
    """Return the labels of a DataFrame or a named Series, if they tell its columns apart."""
    if not is_pandas(values) or (values.ndim == 1 and values.name is None):
        return None
    given = values.columns if values.ndim == 2 else [values.name]
    labels = [int(name) if isinstance(name, int | np.integer) else str(name) for name in given]
    return labels if len(set(map(str, labels))) == len(labels) else None
