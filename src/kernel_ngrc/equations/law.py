"""A model as a sum of terms for each variable, and that sum as text."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from kernel_ngrc.data.arrays import Array

CONSTANT = "1"


class Law(NamedTuple):
    variables: list[str]
    drivers: list[str]
    terms: list[str]
    weights: Array  # a row for each term, and a column for each variable
    continuous: bool  # it gives derivatives, and not next values
    unexplained: float | None = None  # the largest share of a variable's change that it misses
    doubt: str = ""  # why it should not be taken for the system's law
    sums: Sequence[str] = ()  # that its data conserve, each as an equation

    @property
    def caution(self) -> str:
        """Its doubt, and what any conserved sums mean for it."""
        if not self.sums:
            return self.doubt
        return (
            f"{self.doubt} The data conserve {' and '.join(self.sums)}. Other laws fit them too, "
            "and this is the shortest found."
        ).lstrip()

    def equations(self, digits: int | None = None) -> dict[str, str]:
        """Write each variable's sum. By default, every weight keeps all its digits."""
        return {
            variable: written_sum(self.terms, weights.tolist(), digits)
            for variable, weights in zip(self.variables, self.weights.T, strict=True)
        }


def _as_factor(term: str) -> str:
    """Put a term in brackets, unless it is a product already."""
    outside = term
    while (inner := re.sub(r"\([^()]*\)", "", outside)) != outside:
        outside = inner
    return f"({term})" if re.search("[-+%\u2212]", outside) else term


def _product(size: float, term: str, digits: int | None) -> str:
    number = f"{size:.{digits}g}" if digits else repr(size).removesuffix(".0")
    if term == CONSTANT:
        return number
    return _as_factor(term) if number == "1" else f"{number}*{_as_factor(term)}"


def written_sum(terms: list[str], weights: list[float], digits: int | None) -> str:
    text = ""
    for term, weight in zip(terms, weights, strict=True):
        if weight and text:
            text += f" {'-' if weight < 0 else '+'} {_product(abs(weight), term, digits)}"
        elif weight:
            text = f"{'-' if weight < 0 else ''}{_product(abs(weight), term, digits)}"
    return text or "0"
