"""How this package's functions are compiled, and the vector loops that they share."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

from numba import njit

from kernel_ngrc.arrays import Array

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = sha256(_SOURCES).hexdigest()[:8]


def compiled(function: Function, fastmath: frozenset[str] = frozenset({"contract"})) -> Function:
    """Compile and cache `function`. Multiply-adds may fuse, but NaN keeps its meaning."""
    # Numba watches only a function's own file. The digest in the cache's name makes an edit to a
    # callee in a neighbouring file count too.
    function.__qualname__ += f"_{_DIGEST}"
    options: dict[str, Any] = {"cache": True, "error_model": "numpy", "fastmath": set(fastmath)}
    return njit(**options)(function)  # type: ignore[no-any-return]


def reduction(function: Function) -> Function:
    """Like `compiled`, and sums may be reordered, without which they do not vectorise."""
    return compiled(function, frozenset({"contract", "reassoc"}))


@reduction
def multiply(weights: Array, features: Array, out: Array) -> None:
    """out = weights @ features, three rows to a pass, since memory traffic is the cost."""
    whole = len(out) - len(out) % 3
    for row in range(0, whole, 3):
        first, second, third = weights[row], weights[row + 1], weights[row + 2]
        a = b = c = 0.0
        for i in range(len(features)):
            a += first[i] * features[i]
            b += second[i] * features[i]
            c += third[i] * features[i]
        out[row], out[row + 1], out[row + 2] = a, b, c
    for row in range(whole, len(out)):
        first, a = weights[row], 0.0
        for i in range(len(features)):
            a += first[i] * features[i]
        out[row] = a


@compiled
def inner_products(points: Array, vector: Array, out: Array) -> None:
    """out[i] = <points[:, i], vector> for the first len(out) points, three rows to a pass."""
    whole = len(vector) - len(vector) % 3
    for i in range(len(out)):
        out[i] = 0.0
    for row in range(0, whole, 3):
        first, second, third = points[row], points[row + 1], points[row + 2]
        a, b, c = vector[row], vector[row + 1], vector[row + 2]
        for i in range(len(out)):
            out[i] += a * first[i] + b * second[i] + c * third[i]
    for row in range(whole, len(vector)):
        first, a = points[row], vector[row]
        for i in range(len(out)):
            out[i] += a * first[i]
