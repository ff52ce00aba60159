"""The terms that a user offers to a learned law, and the names by which they call the columns."""

import re
from collections.abc import Sequence
from functools import lru_cache

from kernel_ngrc.data.labels import Labels, numbered
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.equations.machine import Program
from kernel_ngrc.equations.parser import Assembler
from kernel_ngrc.errors import InputError


class _TermAssembler(Assembler):
    unknown_remedy = "Write a constant as a number."
    delay_remedy = "which a term cannot have"


@lru_cache(32)
def parse_terms(terms: tuple[str, ...], names: tuple[str, ...]) -> Program:
    """Return the program of these expressions in the time and the named variables."""
    assembler = _TermAssembler(list(names))
    outputs = []
    assembler.admit_variables()
    for term in terms:
        try:
            outputs.append(assembler.assemble(term))
        except InputError as error:
            raise InputError(f"'{term}': {error}") from None
    return assembler.program(outputs)


def _spelt(labels: Sequence[object] | None, letter: str, count: int) -> list[str]:
    usual = numbered(letter, count)
    if not labels or all(isinstance(label, int) for label in labels):
        return usual
    words = ("_".join(re.findall(r"\w+", str(label))) for label in labels)
    return [
        f"{letter}_{word}" if word[:1].isdigit() else word or fallback
        for word, fallback in zip(words, usual, strict=True)
    ]


def symbols(labels: Labels, roles: Roles) -> list[str]:
    """Name the series' columns and then the drivers, as an equation can spell them.

    "Flow (m3/s)" becomes Flow_m3_s. A name that is taken, as `t` is, gets a trailing underscore.
    """
    series, drivers = ("x", "u") if roles.feedback else ("y", "x")
    wanted = _spelt(labels.series, series, roles.series)
    wanted += _spelt(labels.drivers, drivers, roles.drivers)
    names: list[str] = []
    for name in wanted:
        while name == "t" or name in names:
            name += "_"
        names.append(name)
    return names
