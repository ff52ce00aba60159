"""What is refused before any work: sizes past the limits, and arguments out of range."""

import os
import resource
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from math import inf
from numbers import Integral, Real
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np

from kernel_ngrc.errors import FitError, InputError, KeyedError, suggest

# Sizes past which work is refused before anything is allocated. docs/outputs.md lists them.


FIT_BYTES = 32e9  # the Gram matrix of 63,000 rows
LEAST_ROWS = 5  # that train, of each trajectory in a config or a search
FEATURES = 20_000
RANK = 1000  # of a fit in extended precision, which stops there and does not fail
CANDIDATES = 100_000  # in one model's search
STUDY_ROWS = 20_000  # settings times repeats times models, of one system
VALUES = 100_000_000  # rows times columns, of a series or a forecast
SITES = 20_000  # of a simulated lattice or field
INTEGRATOR_STEPS = 2_000_000_000
FILE_BYTES = 256 * 2**20  # after decompression
W1_POINTS = 20_000  # of several variables, which are matched in cubic time
EQUATION_LENGTH = 4_000
EQUATION_NESTING = 50


@cache
def cgroup_limits(process: Path = Path("/proc/self")) -> list[int]:
    """Return the memory limits of this process's control group and those above it, in v1 and v2."""
    try:
        groups = [line.split(":", 2) for line in (process / "cgroup").read_text().splitlines()]
        mounts = [line.split() for line in (process / "mountinfo").read_text().splitlines()]
    except OSError:  # not Linux
        return []
    found = []
    for _, controllers, group in groups:
        if controllers and "memory" not in controllers.split(","):
            continue
        kind, name = (
            ("cgroup", "memory.limit_in_bytes") if controllers else ("cgroup2", "memory.max")
        )
        for _, _, _, root, point, *_ in (mount for mount in mounts if mount[-3] == kind):
            # A container may be shown only its own part of the tree.
            below = Path(group).relative_to(root) if Path(group).is_relative_to(root) else Path()
            for folder in (below, *below.parents):
                with suppress(OSError, ValueError):  # no such file, or "max"
                    found.append(int(Path(point, folder, name).read_text()))
    return found


def machine_bytes() -> float:
    """Find the memory that this process may use.

    That is the least of the RAM, `ulimit -v` and the limits of its control groups.
    """
    caps = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *cgroup_limits()]
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        caps.append(address_space)
    return min(caps)


def require_memory(needed: float, available: float, what: str, remedy: str) -> None:
    if needed > available:
        raise FitError(
            f"{what} needs {needed / 1e9:,.1f} GB of memory, "
            f"and the limit is {available / 1e9:,.1f} GB. {remedy}"
        )


def require_size(rows: int, columns: int, key: str) -> None:
    if rows * columns > VALUES:
        raise KeyedError(
            key,
            f"{rows:,} samples of {columns:,} variables are over the limit of "
            f"{VALUES:,} values. Take fewer samples.",
        )


# The checks of single arguments.
#
# An argument's annotation says which values it may take, so that no class need check its own.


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


def require_few(count: int, what: str, limit: int, remedy: str) -> None:
    """Refuse a fit that has too many features or weights."""
    if count > limit:
        written = f"{count:,}" if count < 1e15 else "over 1e15"
        raise FitError(f"There are {written} {what}, and the limit is {limit:,}. {remedy}")
