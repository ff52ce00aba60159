"""A model as a sum of terms for each variable, and that sum as text."""

import ast
import re
from collections.abc import Sequence
from typing import NamedTuple

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.equations.parser import FUNCTIONS, syntax_tree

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


# An expression as mathematics, in the part of LaTeX that Markdown viewers know too.


_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly each binds
_OPERATORS = {
    ast.Add: (" + ", _SUM),
    ast.Sub: (" - ", _SUM),
    ast.Mult: (r"\,", _PRODUCT),
    ast.Div: ("/", _PRODUCT),
    ast.Mod: (r" \bmod ", _PRODUCT),
}
_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|phi|chi"
    "|psi|omega"
)


class _Set(NamedTuple):
    text: str
    binding: int = _ATOM

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def _word(word: str) -> _Set:
    if match := re.fullmatch(r"([\d.]+)[eE]\+?(-?)0*(\d+)", word):
        return _Set(rf"{match[1]} \times 10^{{{match[2]}{match[3]}}}", _PRODUCT)
    if re.fullmatch(r"[\d.]+|[A-Za-z]", word):
        return _Set(word)
    if _GREEK.fullmatch(word):
        return _Set(f"\\{word} ")
    if match := re.fullmatch(r"([A-Za-z])_?(\d+)", word):
        return _Set(f"{match[1]}_{{{match[2]}}}")
    escaped = word.replace("_", r"\_")
    return _Set(rf"\mathit{{{escaped}}}" if word.isascii() else rf"\textit{{{escaped}}}")


def _joined(left: _Set, operator: ast.operator, right: _Set) -> _Set:
    if isinstance(operator, ast.Pow):
        return _Set(f"{left.within(_ATOM)}^{{{right.text}}}", _POWER)
    sign, binding = _OPERATORS[type(operator)]
    associates = isinstance(operator, ast.Add | ast.Mult) and not right.text.startswith("-")
    later = right.within(
        _ATOM if right.text.startswith("-") else binding + (0 if associates else 1)
    )
    if isinstance(operator, ast.Mult) and (later[0].isdigit() or "/" in left.text):
        sign = r" \cdot "
    return _Set(left.within(binding) + sign + later, binding)


def typeset(expression: str) -> str:
    """Typeset an expression that the parser accepts."""
    tree, words = syntax_tree(expression, True)
    done: dict[ast.AST, _Set] = {}
    for node in reversed(list(ast.walk(tree))):  # children first
        match node:
            case ast.Name(mask):
                done[node] = _word(words[int(mask[1:])])
            case ast.UnaryOp(sign, operand):
                mark = "-" if isinstance(sign, ast.USub) else ""
                done[node] = _Set(mark + done[operand].within(_PRODUCT), _PRODUCT)
            case ast.BinOp(left, operator, right):
                done[node] = _joined(done[left], operator, done[right])
            case ast.Call(ast.Name(mask) as callee, arguments):
                name = words[int(mask[1:])]
                head = rf"\mathrm{{{name}}}" if name in FUNCTIONS else done[callee].text
                done[node] = _Set(
                    f"{head}({', '.join(done[argument].text for argument in arguments)})"
                )
    return done[tree].text.strip()
