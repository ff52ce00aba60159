"""What can go wrong without being a bug. Any other exception fails the run."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """An argument, a config or a file is wrong. The message names the cause and the remedy."""


class KeyedError(InputError):
    """A mistake under `key`, which is a dotted path from the section that raises it."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(key, message)
        self.key, self.message = key, message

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


class LineError(InputError):
    """A mistake at one line of a file. The message is `before`, then the line, then `after`."""

    def __init__(self, line: int, after: str, before: str = "") -> None:
        super().__init__(line, after, before)
        self.line, self.after, self.before = line, after, before

    def describe(self, unit: str) -> str:
        """Return the message with another word for a line, such as `row` in a binary file."""
        return f"{self.before}{unit} {self.line}{self.after}"

    def __str__(self) -> str:
        return self.describe("line")


class FitError(ValueError):
    """These hyperparameters cannot be fitted to these data: singular, too large or too short."""


class DivergenceWarning(RuntimeWarning):
    """A forecast blew up or left the kernel's domain, and is NaN from there on."""


class DomainWarning(RuntimeWarning):
    """Inputs lay outside the Volterra kernel's domain, and were pulled back to its edge."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("kernel_ngrc."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def suggest(word: object, choices: Iterable[object]) -> str:
    """Write a sentence that offers the closest of `choices` to `word`, or else lists them."""
    names = {str(choice).lower(): str(choice) for choice in choices}
    if close := get_close_matches(str(word).lower(), names, n=1):
        return f"Did you mean '{names[close[0]]}'?"
    shown = ", ".join(list(names.values())[:24])
    return f"Choose from: {shown}{', ...' if len(names) > 24 else '.'}"
