"""How this package's functions are compiled, and kept in Numba's cache on disk."""

from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

from numba import njit, typeof
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])


def _digest(function: Callable[..., Any]) -> str:
    """Hash the function's file, and the names of the compiled functions that it can call.

    Those names end in their own digests, so an edit to a callee in another file changes this one.
    """
    callees = [value.__qualname__ for value in function.__globals__.values() if is_jitted(value)]
    source = Path(function.__code__.co_filename).read_bytes()
    return sha256(source + " ".join(callees).encode()).hexdigest()[:8]


def compiled(
    function: Function, fastmath: frozenset[str] = frozenset({"contract"}), allocates: bool = True
) -> Function:
    """Compile and cache `function`. Multiply-adds may fuse, but NaN keeps its meaning."""
    # Numba watches only a function's own file, so the digest goes into the name in its cache.
    function.__qualname__ += f"_{_digest(function)}"
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": set(fastmath), "nogil": True}
    dispatcher = njit(**options, _nrt=allocates)(function)
    # With nowhere to write, as in a read-only install, each process compiles for itself. Under
    # NUMBA_DISABLE_JIT there is nothing to cache.
    with suppress(RuntimeError, AttributeError):
        dispatcher.enable_caching()
    return dispatcher


def compiled_with(function: Callable[..., Any], **callees: Any) -> Callable[..., Any]:
    """Compile a copy with these callees as globals. As arguments they would defeat the cache."""
    copy = FunctionType(function.__code__, function.__globals__ | callees)
    copy.__qualname__ += "".join(callee.__name__ for callee in callees.values())
    return compiled(copy)


def direct(function: Callable[..., Any], *like: Any) -> Callable[..., Any]:
    """Return the compiled code for arguments `like` these. It is quick, as it checks none."""
    if not is_jitted(function):
        return function
    return function.compile(tuple(map(typeof, like)))  # type: ignore[attr-defined]


def reduction(function: Function) -> Function:
    """Compile `function` with leave to reorder sums, without which they do not vectorise."""
    return compiled(function, frozenset({"contract", "reassoc"}))


def unfused(function: Function) -> Function:
    """Compile `function` with no fused multiply-adds, so that every processor rounds alike."""
    return compiled(function, frozenset())


def in_place(function: Function) -> Function:
    """Compile a `function` that makes no array, and so need not count references to its own.

    Counting takes most of the time of a small step whose state is a tuple of arrays.
    """
    return compiled(function, allocates=False)
