"""A sequence whose items are computed only when they are asked for."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Result = TypeVar("Result")


class OnDemand(Sequence[Result]):
    """Holds `function(argument)` for each of `arguments`. One object is only ever computed once.

    A search seldom needs every ridge, so the solvers answer with this in place of a list.
    """

    def __init__(self, function: Callable[[Any], Result], arguments: Sequence[Any]) -> None:
        self._function = function
        self._arguments = arguments
        self._known: dict[int, tuple[Any, Result]] = {}  # an argument is held to keep its id

    def __len__(self) -> int:
        return len(self._arguments)

    def __getitem__(self, index: int) -> Result:  # type: ignore[override]
        argument = self._arguments[index]
        if id(argument) not in self._known:
            self._known[id(argument)] = argument, self._function(argument)
        return self._known[id(argument)][1]
