"""What every kind of source gives."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.errors import InputError, suggest
from kernel_ngrc.sources.sections import KeyedError, Section


@dataclass
class Recording:
    """Named columns on a regular clock. NaN marks a value to be filled in."""

    values: Array
    names: list[str]
    clock: Clock
    groups: dict[str, list[str]] = field(default_factory=dict)  # one name for several columns
    faults: dict[str, str] = field(default_factory=dict)  # why a column cannot be used
    aside: set[str] = field(default_factory=set)  # columns that are used only when named
    notes: list[str] = field(default_factory=list)  # choices that the user should hear of

    def pick(self, wanted: list[str] | None) -> list[int]:
        """The positions of the `wanted` columns and groups. None is all that are not set aside."""
        if wanted is None:
            wanted = [name for name in self.names if name not in self.aside]
        names = [column for name in wanted for column in self.groups.get(name, [name])]
        for name in names:
            if name not in self.names:
                hint = suggest(name, [*self.groups, *self.names])
                raise InputError(f"there is no column '{name}'. {hint}")
            if name in self.faults:
                raise InputError(self.faults[name])
            if names.count(name) > 1:
                raise InputError(f"'{name}' is listed twice. Remove one.")
        if not names:
            raise InputError("there is no column of numbers to forecast.")
        return [self.names.index(name) for name in names]


class Source(Section, ABC):
    roles: ClassVar[tuple[list[str], list[str]] | None] = None  # default inputs and targets

    @abstractmethod
    def record(self) -> Recording:
        """Simulate or read the data."""

    def preview(self) -> Recording | None:
        """A recording with the right names and length, if one is cheap. It checks the config."""
        return None

    def files(self) -> list[Path]:
        """The user's files on which the data depend."""
        return []

    def lyapunov(self) -> float | None:
        """The largest Lyapunov exponent per time unit, if it can be estimated and shows chaos."""
        return None

    def default_train(self, rows: int) -> int:
        return rows * 4 // 5


def blank(rows: int, names: list[str], groups: dict[str, list[str]] | None = None) -> Recording:
    """A preview that takes no memory."""
    clock = Clock("step", np.broadcast_to(0, rows), 1.0, "steps")
    return Recording(np.broadcast_to(0.0, (rows, len(names))), names, clock, groups or {})


def numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}{index + 1}" for index in range(count)]


def require_size(rows: int, columns: int, key: str) -> None:
    if rows * columns > limits.VALUES:
        raise KeyedError(
            key,
            f"{rows:,} samples of {columns:,} variables are over the limit of "
            f"{limits.VALUES:,} values. Take fewer samples.",
        )
