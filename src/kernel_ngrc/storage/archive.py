"""Saves any record of arrays, numbers, text and further records. It holds no pickle.

A record is a dataclass or a named tuple. It becomes a tree that is plain enough for JSON, and the
arrays that the tree names. Reading imports nothing and runs no code from the file: each record
must be of a class that its field is annotated with, or of a subclass that is defined already.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, get_args, get_type_hints

import numpy as np

from kernel_ngrc.errors import InputError
from kernel_ngrc.storage.files import PathLike, write_arrays

Tree = Any
Arrays = dict[str, Any]
Saved = TypeVar("Saved")

PACKAGE = "kernel_ngrc"  # stands for any of our modules, so that a class may move among them
FUNCTION = "function"  # the user's prior, if it is one. It lies among the arrays, but not in a file


def node(name: str, module: str = PACKAGE, /, **contents: Tree) -> Tree:
    """Make the tree of a record of that class."""
    return {"class": name, "module": module, "fields": contents}


def _home(module: str) -> str:
    return PACKAGE if module.startswith(f"{PACKAGE}.") else module


def _field_names(kind: type) -> list[str] | None:
    if is_dataclass(kind):
        return [field.name for field in fields(kind) if field.init]
    return list(kind._fields) if hasattr(kind, "_fields") else None


def pack(value: Any, arrays: Arrays, name: str) -> Tree:
    """Return the tree of a value, and add its arrays to `arrays`, under that name."""

    def each(items: Mapping[Any, Any]) -> dict[Any, Tree]:
        return {key: pack(item, arrays, f"{name}.{key}") for key, item in items.items()}

    kind = type(value)
    if callable(value) and name.endswith(".prior"):
        arrays[FUNCTION] = value
        return {"function": getattr(value, "__name__", kind.__name__)}
    if (names := _field_names(kind)) is not None:
        contents = each({field: getattr(value, field) for field in names})
        return node(kind.__name__, _home(kind.__module__), **contents)
    if isinstance(value, np.ndarray) and value.dtype != object:
        arrays[name] = value
        return {"array": name}
    if hasattr(value, "tolist"):  # such as one of NumPy's numbers
        return pack(value.tolist(), arrays, name)
    if isinstance(value, Mapping):
        return {"dict": each(value)}
    if isinstance(value, list | tuple | range):
        items = list(each(dict(enumerate(value))).values())
        return {"tuple": items} if isinstance(value, tuple) else items
    if value is None or isinstance(value, int | float | str):
        return value
    raise InputError(
        f"{name} is a {kind.__name__}, which cannot be saved. Make it an array, a number, text, "
        "or a list, dict or dataclass of those."
    )


def unpack(annotation: Any, tree: Tree, arrays: Arrays) -> Any:
    """Undo `pack`, for a value of that type."""
    if isinstance(tree, list):
        return [unpack(annotation, item, arrays) for item in tree]
    if not isinstance(tree, dict):
        return tree
    if "array" in tree:
        return arrays[tree["array"]]
    if "function" in tree:
        if not callable(arrays.get(FUNCTION)):
            raise InputError(
                f"This model's prior is the function {tree['function']}, which no file holds. "
                "Give it again, as load(path, prior=function)."
            )
        return arrays[FUNCTION]
    if "tuple" in tree:
        return tuple(unpack(annotation, tree["tuple"], arrays))
    if "dict" in tree:
        return {key: unpack(annotation, item, arrays) for key, item in tree["dict"].items()}
    kind = _find_class(annotation, tree["class"], tree["module"])
    contents = {}
    for name, item in tree["fields"].items():
        if name not in (_field_names(kind) or ()):
            raise InputError(
                f"This model was saved with the argument '{name}', which {kind.__name__} does "
                "not take. Define the class as it was then, or fit the model again."
            )
        contents[name] = unpack(_Annotation(kind, name), item, arrays)
    return kind(**contents)


def rewritten(tree: Tree, rewrite: Callable[[dict[str, Any]], Tree]) -> Tree:
    """Apply a function to each record of a tree, the innermost first."""
    if isinstance(tree, list):
        return [rewritten(item, rewrite) for item in tree]
    if not isinstance(tree, dict):
        return tree
    tree = {key: rewritten(item, rewrite) for key, item in tree.items()}
    return rewrite(tree) if tree.keys() > {"fields"} and tree.keys() & {"class", "kind"} else tree


class _Annotation:
    """That of a field. It is looked up only for a record, since a user's may not resolve."""

    def __init__(self, kind: type, field: str) -> None:
        self.kind = kind
        self.field = field


def classes_of(annotation: Any) -> Iterator[type]:
    """Yield the classes that an annotation names, and their subclasses, oldest first."""
    if isinstance(annotation, _Annotation):
        annotation = get_type_hints(annotation.kind)[annotation.field]
    if isinstance(annotation, type) and annotation not in (Any, object):
        yield annotation
        children: list[type] = type.__subclasses__(annotation)
        for child in children:
            yield from classes_of(child)
    for argument in get_args(annotation):
        yield from classes_of(argument)


def _find_class(annotation: Any, name: str, module: str) -> type:
    """Find a record's class.

    A user's may have moved to another module, as from a notebook into a file. If it has been
    defined several times, as when a cell runs again, the latest counts.
    """
    alike = [kind for kind in classes_of(annotation) if kind.__name__ == name][::-1]
    found = [kind for kind in alike if _home(kind.__module__) == _home(module)]
    found += [kind for kind in alike if _home(kind.__module__) != PACKAGE]
    if not found:
        raise undefined(f"the class {name} of the module {module}")
    return found[0]


def undefined(missing: str) -> InputError:
    return InputError(
        f"This model needs {missing}, which is not defined here. Import or define it before "
        "you load the file, which never does that by itself."
    )


def save_record(path: PathLike, record: Any) -> None:
    arrays: Arrays = {}
    tree = pack(record, arrays, "record")
    write_arrays(path, {"tree": json.dumps(tree), **arrays})


def load_record(path: PathLike, kind: type[Saved], without: str = "") -> Saved:
    """Read what `save_record` wrote. The field named `without` is not read, and has its default."""
    with np.load(path) as arrays:
        tree = json.loads(arrays["tree"].item())
        tree["fields"].pop(without, None)
        return unpack(kind, tree, arrays)
