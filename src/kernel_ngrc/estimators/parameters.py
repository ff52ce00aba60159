"""The checks of single arguments.

An argument's annotation says which values it may take, so that no class need check its own.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import partial
from math import inf
from numbers import Integral, Real
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np

from kernel_ngrc.errors import InputError, suggest


class ParameterError(InputError):
    """One argument is inadmissible."""

    def __init__(self, parameter: str, problem: str) -> None:
        super().__init__(parameter, problem)
        self.parameter = parameter

    def __str__(self) -> str:
        return " ".join(self.args)


@contextmanager
def blaming_the_prior() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise ParameterError("prior", f"cannot be used: {error}") from None


def require_whole(name: str, value: Any, least: int, most: float = 1_000_000) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= value <= most:  # type: ignore[operator]
        raise ParameterError(
            name, f"must be a whole number from {least} to {most:,}: got {value!r}."
        )


def require_real(name: str, value: Any, below: float = inf, *, zero: bool = False) -> None:
    """Raise unless `value` lies strictly between 0 and `below`, or is 0 and `zero` allows that."""
    real = isinstance(value, Real) and not isinstance(value, bool)
    if not (real and (0 < value < below or (zero and value == 0))):
        interval = f"{'[' if zero else '('}0, {below:g})"
        raise ParameterError(name, f"must be a number in {interval}: got {value!r}.")


def require_list(name: str, value: Any, each: Any) -> None:
    """Raise unless `value` lists items of that kind, none of them twice."""
    if not isinstance(value, list | tuple | range | np.ndarray) or len(value) != len(set(value)):
        raise ParameterError(name, f"must be a list without repeats: got {value!r}.")
    for item in value:
        require_kind(name, item, each)


def require_kind(name: str, value: Any, kind: Any) -> None:
    """Raise unless `value` suits an annotation. One that is `Annotated` carries its own check."""
    origin = get_origin(kind)
    inner = get_args(kind)
    if origin is Annotated and isinstance(inner[1], partial):
        inner[1](name, value)
    elif origin is Literal and value not in inner:
        raise ParameterError(name, f"cannot be {value!r}. {suggest(value, inner)}")
    elif kind is bool and not isinstance(value, bool | np.bool_):
        raise ParameterError(name, f"must be true or false: got {value!r}.")
    elif inner[1:] == (type(None),) and value is not None:
        require_kind(name, value, inner[0])


Count = Annotated[int, partial(require_whole, least=1)]
Whole = Annotated[int, partial(require_whole, least=0)]
Degree = Annotated[int, partial(require_whole, least=1, most=1000)]
Positive = Annotated[float, partial(require_real)]
NonNegative = Annotated[float, partial(require_real, zero=True)]
Fraction = Annotated[float, partial(require_real, below=1)]


def changed_arguments(model: Any, parent: type | None = None) -> dict[str, Any]:
    """Return the arguments that differ from its class's defaults, or from those of a parent."""
    usual: dict[str, Any] = {field.name: field.default for field in fields(parent or model)}
    return {
        name: value
        for name, value in model.get_params(deep=False).items()
        if name not in usual or not (value is usual[name] or np.array_equal(value, usual[name]))
    }
