"""What every binary format is read under: a limit on size, and one error for a damaged file."""

from collections.abc import Iterator
from contextlib import contextmanager

from kernel_ngrc import limits
from kernel_ngrc.errors import InputError, silenced


def require_small(size: int) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"it unpacks to over {limits.FILE_BYTES // 2**20} MB, which is the limit. "
            "Keep only the rows and columns that you need, or load it in a `python` source."
        )


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Turn any error in the block into one about the file.

    Other libraries raise nearly anything on a damaged one.
    """
    try:
        with silenced():
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"it is not a whole, {kind} file of numbers ({error}). Save it again."
        ) from None
