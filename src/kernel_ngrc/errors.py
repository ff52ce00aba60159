"""What can go wrong without being a bug. Any other exception fails the run."""

import sys
import threading
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from typing import Any


class InputError(ValueError):
    """An argument, a config or a file is wrong. The message names the cause and the remedy."""


class KeyedError(InputError):
    """A mistake under `key`, which is a dotted path from the section that raises it."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(key, message)
        self.key = key
        self.message = message

    def __str__(self) -> str:
        return f"{self.key}: {self.message}"


@contextmanager
def under(key: str) -> Iterator[None]:
    """Report any mistake that is found inside this block under that key of the config."""
    try:
        yield
    except KeyedError as error:
        raise KeyedError(f"{key}.{error.key}", error.message) from None
    except InputError as error:
        raise KeyedError(key, str(error)) from None


@cache
def _unfitted_error(theirs: type[Exception]) -> type[InputError]:
    return type("NotFittedError", (InputError, theirs), {"__reduce__": _as_input_error})


def _as_input_error(error: InputError) -> tuple[type[InputError], tuple[Any, ...]]:
    return InputError, error.args  # pickle cannot find a class that is made at run time


def unfitted(message: str) -> InputError:
    """Make the error of a model that is not fitted. It is scikit-learn's too, if that is in use."""
    if exceptions := sys.modules.get("sklearn.exceptions"):
        return _unfitted_error(exceptions.NotFittedError)(message)
    return InputError(message)


class FitError(ValueError):
    """These hyperparameters cannot be fitted to these data: singular, too large or too short."""


class DivergenceWarning(RuntimeWarning):
    """A forecast blew up or left the kernel's domain, and is NaN from there on."""


class DomainWarning(RuntimeWarning):
    """Inputs lay outside the Volterra kernel's domain, and were pulled back to its edge."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into this package."""
    level = 1
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("kernel_ngrc."):
        level = level + 1
        frame = frame.f_back
    warnings.warn(message, category, stacklevel=level)


@dataclass(eq=False)
class _InThread:
    """Stands for the pattern of a warning's text, and matches any text in one thread."""

    thread: int | None
    pattern = ""

    def match(self, text: str) -> bool:
        return threading.get_ident() == self.thread


@contextmanager
def silenced() -> Iterator[None]:
    """Ignore the warnings of this thread alone.

    `warnings.catch_warnings` swaps the filters of the whole process, so two threads that use it at
    once can leave all warnings off for good.
    """
    filters: Any = warnings.filters
    matcher = _InThread(threading.get_ident())
    entry = ("ignore", matcher, Warning, None, 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        matcher.thread = None  # in case another thread has copied the filters meanwhile
        with suppress(ValueError):
            filters.remove(entry)


def suggest(word: object, choices: Iterable[object]) -> str:
    """Write a sentence that offers the closest of `choices` to `word`, or else lists them."""
    names = {str(choice).lower(): str(choice) for choice in choices}
    if close := get_close_matches(str(word).lower(), names, n=1):
        return f"Did you mean '{names[close[0]]}'?"
    shown = ", ".join(list(names.values())[:24])
    return f"Choose from: {shown}{', ...' if len(names) > 24 else '.'}"


def require_among(names: Iterable[Any], choices: Collection[Any], problem: str) -> None:
    """Refuse any of `names` that is not among the `choices`. It replaces the {} in `problem`."""
    for name in names:
        if name not in choices:
            raise InputError(f"{problem.replace('{}', str(name))} {suggest(name, choices)}")
