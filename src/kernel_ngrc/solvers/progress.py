"""How long work tells whoever is listening what fraction of it is done."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Listener = Callable[[float], None]

_listener: ContextVar[Listener] = ContextVar("listener", default=lambda fraction: None)


def current_listener() -> Listener:
    return _listener.get()


def report(fraction: float) -> None:
    """Say that this fraction of the present piece of work is done."""
    current_listener()(fraction)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send what this thread reports inside the block to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def portion(start: float, stop: float) -> Iterator[None]:
    """Count the block as the stretch from `start` to `stop` of the work that surrounds it."""
    outer = current_listener()
    outer(start)
    with listening(lambda fraction: outer(start + fraction * (stop - start))):
        yield


def step(index: int, count: int) -> AbstractContextManager[None]:
    """Count a block as one of `count` equal steps of the work that surrounds it."""
    return portion(index / count, (index + 1) / count)
