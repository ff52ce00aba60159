"""How a model file names a class, and how that class is found again without importing anything."""

from collections.abc import Iterator
from typing import Any, TypeVar

from kernel_ngrc.errors import InputError

Base = TypeVar("Base")


def name_class(kind: type) -> dict[str, str]:
    return {"module": kind.__module__, "name": kind.__name__}


def _descendants(base: type[Base]) -> Iterator[type[Base]]:
    yield base
    for child in base.__subclasses__():
        yield from _descendants(child)


def _is_ours(module: str) -> bool:
    return module.startswith("kernel_ngrc.")


def find_class(base: type[Base], header: dict[str, Any]) -> type[Base]:
    """Find the class that a header names, among the subclasses of `base` that are defined now.

    A user's class may have moved to another module, as from a notebook into a file. If it has been
    defined several times, as when a cell runs again, the latest counts.
    """
    defined = list(_descendants(base))[::-1]
    if "class" in header:
        module, name = header["class"]["module"], header["class"]["name"]
        alike = [kind for kind in defined if kind.__name__ == name]
        found = [kind for kind in alike if kind.__module__ == module]
        found += [kind for kind in alike if not _is_ours(kind.__module__)]
        missing = f"the class {name} of the module {module}"
    else:  # before version 3, a file held only the `name` of its estimator
        found = [kind for kind in defined if vars(kind).get("name") == header["estimator"]]
        found.sort(key=lambda kind: not _is_ours(kind.__module__))
        missing = f"a class with the name '{header['estimator']}'"
    if not found:
        raise InputError(
            f"This model needs {missing}, which is not defined here. Import or define it before "
            "you load the file, which never does that by itself."
        )
    return found[0]
