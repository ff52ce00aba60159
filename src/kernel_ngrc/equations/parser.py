"""From equations to a `Program`: Python's parser reads them, and an allow-list translates them."""

import ast
import math
import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.labels import Labels, numbered
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.equations.machine import BINARY, UNARY, Program, apply
from kernel_ngrc.errors import InputError, KeyedError, require_among, silenced, suggest, under

_OPERATIONS = {name: code for code, name in enumerate(BINARY + UNARY)}
_OPERATORS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
    ast.Mod: "mod",
}
_ALIASES = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "pow": "**"}
FUNCTIONS = {name: name for name in _OPERATIONS if name.isalnum() and name != "neg"} | _ALIASES
_CONSTANTS = {"pi": math.pi, "e": math.e}
_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)|(?P<name>{_NAME})|\*\*|\S"
)
_SYMBOLS = {s: s for s in ("+", "-", "*", "/", "**", "%", "(", ")", ",")} | {
    "^": "**",
    "[": "[",
    "]": "]",
    "\u2212": "-",
}


@lru_cache(64)  # a lattice asks once for each site
def syntax_tree(text: str, indexed: bool) -> tuple[ast.expr, list[str]]:
    """Parse text with each name and number masked as `_k`, and return the tree and those words.

    The masks let a keyword such as `lambda` be a name.
    """
    if len(text) > limits.EQUATION_LENGTH:
        raise InputError(
            f"it has {len(text):,} characters, and the limit is {limits.EQUATION_LENGTH:,}. "
            "Shorten it, or use a `python` source."
        )
    words: list[str] = []
    masked = []
    depth = 0
    for token in _TOKEN.finditer(text):
        if token["number"] or token["name"]:
            masked.append(f"_{len(words)}")
            words.append(token[0])
        elif token[0] in _SYMBOLS and (indexed or token[0] not in "[]"):
            masked.append(_SYMBOLS[token[0]])
        else:
            hint = " An index needs `kind: lattice`." if token[0] == "[" else ""
            raise InputError(
                f"'{token[0]}' is not allowed. Use + - * / ^ %, ( ) and functions.{hint}"
            )
        if token[0] in "([":
            depth += 1
        elif token[0] in ")]":
            depth -= 1
        if depth > limits.EQUATION_NESTING:
            raise InputError(f"it nests over {limits.EQUATION_NESTING} deep. Remove some brackets.")
    try:
        with silenced():
            return ast.parse(" ".join(masked), mode="eval").body, words
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(
            f"cannot read '{text[:80]}'. Check the brackets, and write each product with *."
        ) from None


class Assembler:
    """Collects the instructions of several expressions, and folds their constants."""

    indexed = False  # whether `site_value` gives a meaning to x[i]
    unknown_remedy = "Or define it under `parameters`."
    delay_remedy = "which needs `kind: dde` or `map`"

    def __init__(self, variables: list[str], delays_allowed: bool = False) -> None:
        self.variables = variables
        self.delays_allowed = delays_allowed
        self.registers = [0.0] * (1 + len(variables))
        self.constants: set[int] = set()
        self.before_now = {0: 0.0}  # registers that hold t minus a constant, and that constant
        self.code: list[tuple[int, int, int, int]] = []
        self.delayed: list[tuple[int, int]] = []
        self.delays: list[float] = []
        self.symbols = {name: self.constant(value) for name, value in _CONSTANTS.items()}

    def allocate(self, value: float = 0.0) -> int:
        self.registers.append(value)
        return len(self.registers) - 1

    def constant(self, value: float) -> int:
        if not math.isfinite(value):
            raise InputError(f"a constant in it comes to {value}. Look for a division by zero.")
        register = self.allocate(value)
        self.constants.add(register)
        return register

    def emit(self, operation: str, left: int, right: int) -> int:
        code = _OPERATIONS[operation]
        if {left, right} <= self.constants:
            return self.constant(apply(code, self.registers[left], self.registers[right]))
        result = self.allocate()
        self.code.append((code, left, right, result))
        if operation in ("+", "-") and left in self.before_now and right in self.constants:
            sign = 1 if operation == "-" else -1
            self.before_now[result] = self.before_now[left] + sign * self.registers[right]
        return result

    def word(self, word: str) -> int:
        if word[0] in "0123456789.":
            return self.constant(float(word))
        if word in self.symbols:
            return self.symbols[word]
        if word in FUNCTIONS:
            raise InputError(f"'{word}' is a function. Write {word}(...).")
        hint = suggest(word, self.symbols)
        raise InputError(f"unknown symbol '{word}'. {hint} {self.unknown_remedy}")

    def call(self, name: str, arguments: list[int]) -> int:
        if name in self.variables:
            return self.past_value(name, arguments)
        if name not in FUNCTIONS and (name in self.symbols or name[0] in "0123456789."):
            raise InputError(f"'{name}' is not a function. Write the product as {name}*(...).")
        require_among([name], FUNCTIONS, "unknown function '{}'.")
        count = 2 if FUNCTIONS[name] in BINARY else 1
        if len(arguments) != count:
            raise InputError(f"{name} takes {count} argument(s), and is given {len(arguments)}.")
        return self.emit(FUNCTIONS[name], arguments[0], arguments[-1])

    def past_value(self, name: str, arguments: list[int]) -> int:
        delay = self.before_now.get(arguments[0], -1.0) if len(arguments) == 1 else -1.0
        if delay == 0:
            return self.symbols[name]
        if delay < 0:
            raise InputError(
                f"{name}(...) must be {name}(t - delay), with a constant, positive delay. "
                f"For a product, write {name}*(...)."
            )
        if not self.delays_allowed:
            raise InputError(f"{name}(t - ...) is a delayed value, {self.delay_remedy}.")
        register = self.allocate()
        self.delayed.append((self.variables.index(name), register))
        self.delays.append(delay)
        return register

    def site_value(self, name: str, index: int) -> int:
        raise NotImplementedError

    def assemble(self, text: str) -> int:
        """Return the register that will hold the value of `text`."""
        tree, words = syntax_tree(text, self.indexed)
        nodes = [node for node in ast.walk(tree) if isinstance(node, ast.expr)]
        callees = {node.func for node in nodes if isinstance(node, ast.Call)}
        callees |= {node.value for node in nodes if isinstance(node, ast.Subscript)}
        value: dict[ast.expr, int] = {}
        for node in reversed(nodes):  # children first, and no recursion however long a sum is
            match node:
                case ast.Name() if node in callees:
                    pass
                case ast.Name(mask):
                    value[node] = self.word(words[int(mask[1:])])
                case ast.UnaryOp(ast.UAdd(), operand):
                    value[node] = value[operand]
                case ast.UnaryOp(ast.USub(), operand):
                    value[node] = self.emit("neg", value[operand], value[operand])
                case ast.BinOp(left, operator, right):
                    value[node] = self.emit(_OPERATORS[type(operator)], value[left], value[right])
                case ast.Call(ast.Name(mask), arguments, []):
                    value[node] = self.call(words[int(mask[1:])], [value[a] for a in arguments])
                case ast.Subscript(ast.Name(mask), index):
                    value[node] = self.site_value(words[int(mask[1:])], value[index])
                case _:
                    raise InputError(
                        f"cannot read '{text[:80]}'. Write * in products, and a point in decimals."
                    )
        return value[tree]

    def section(self, key: str, texts: Mapping[str, float | str]) -> list[int]:
        """Assemble some named expressions, and return their registers.

        A mistake is reported under `key` and the expression's name.
        """
        registers = []
        for name, text in texts.items():
            with under(f"{key}.{name}"):
                if not re.fullmatch(_NAME, name) or name == "t":
                    raise InputError(
                        "a name is letters, digits and _, and `t` is the time. Rename it."
                    )
                registers.append(self.assemble(str(text)))
        return registers

    def define(self, parameters: Mapping[str, float | str], taken: Collection[str]) -> None:
        """Define parameters.

        Each may use those before it, and none may have a name that is `taken`.
        """
        for name, text in parameters.items():
            if name in taken:
                raise KeyedError(
                    f"parameters.{name}", "this is also a variable. Rename one of them."
                )
            (self.symbols[name],) = self.section("parameters", {name: text})

    def admit_variables(self) -> None:
        """Let the expressions from here on use the time and the variables."""
        self.symbols |= {name: register for register, name in enumerate(["t", *self.variables])}

    def program(self, outputs: list[int]) -> Program:
        return Program(
            np.array(self.code, np.int64).reshape(-1, 4),
            np.array(self.registers),
            np.array(outputs, np.int64),
            np.array(self.delayed, np.int64).reshape(-1, 2),
            np.array(self.delays, float),
        )


def parameter_values(parameters: Mapping[str, float | str]) -> dict[str, float]:
    assembler = Assembler([])
    assembler.define(parameters, ())
    return {name: assembler.registers[assembler.symbols[name]] for name in parameters}


def parse(
    equations: dict[str, str],
    parameters: dict[str, float | str],
    constants: dict[str, dict[str, float | str]],
    *,
    delays_allowed: bool = False,
    diffusion: Mapping[str, str] | None = None,
) -> tuple[Program, list[list[float]]]:
    """Return the program of `equations`, and the values of each section of `constants`.

    The program's outputs go on with any `diffusion`.
    """
    assembler = Assembler(list(equations), delays_allowed)
    assembler.define(parameters, equations)
    sections = [assembler.section(*section) for section in constants.items()]
    values = [[assembler.registers[register] for register in section] for section in sections]
    assembler.admit_variables()
    outputs = assembler.section("equations", equations)
    outputs += assembler.section("diffusion", diffusion or {})
    return assembler.program(outputs), values


# The terms that a user offers to a learned law, and the names by which they call the columns.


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
