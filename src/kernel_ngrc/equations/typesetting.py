"""An expression as mathematics, in the part of LaTeX that Markdown viewers know too."""

import ast
import re
from typing import NamedTuple

from kernel_ngrc.equations.parser import FUNCTIONS, syntax_tree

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
