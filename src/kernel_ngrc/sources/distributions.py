"""The distributions of `random` columns, which a config writes as `uniform(0, 0.5)`."""

import re

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.equations.parser import parameter_values
from kernel_ngrc.errors import InputError

_WRITTEN = re.compile(r"\s*(uniform|normal)\s*\(([^,]+),([^,]+)\)\s*")


def draw(
    written: str, parameters: dict[str, float | str], rows: int, generator: np.random.Generator
) -> Array:
    """Draw a column. The two arguments of its distribution may use the `parameters`."""
    found = _WRITTEN.fullmatch(written)
    if not found:
        raise InputError("write uniform(low, high) or normal(mean, size), in quotes.")
    kind, first, second = found.groups()
    *_, a, b = parameter_values(parameters | {"_first": first, "_second": second}).values()
    if kind == "uniform" and a <= b:
        return generator.uniform(a, b, rows)
    if kind == "normal" and b >= 0:
        return generator.normal(a, b, rows)
    raise InputError("its range or its size is negative. Check its two arguments.")
