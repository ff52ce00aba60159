"""The user's own function or class, which a config names as `module:name`."""

import ast
import inspect
import sys
from collections.abc import Callable, Iterable
from functools import cache
from hashlib import file_digest, sha256
from importlib import import_module
from pathlib import Path
from typing import Any

from kernel_ngrc.errors import InputError, suggest


def find_callable(reference: str) -> Callable[..., Any]:
    """Import it. Its module is installed, or lies in the working folder."""
    module_name, _, name = reference.partition(":")
    if not name or not all(part.isidentifier() for part in module_name.split(".")):
        raise InputError("write it as module:name, such as my_systems:pendulum.")
    if sys.path[0] != str(Path.cwd()):  # a job has it too, but behind the installed packages
        sys.path.insert(0, str(Path.cwd()))
    try:
        module = import_module(module_name)
    except Exception as error:  # the user's module may raise anything
        raise InputError(
            f"importing '{module_name}' failed with {error!r}. "
            "It must be installed or lie in the working folder, and run without error."
        ) from None
    found: Callable[..., Any] | None = getattr(module, name, None)
    if not callable(found):
        public = [key for key, value in vars(module).items() if callable(value)]
        raise InputError(f"'{module_name}' has no '{name}'. {suggest(name, public)}")
    return found


def code_files(reference: str) -> list[Path]:
    """List the files whose edits may change what it does."""
    find_callable(reference)
    name = reference.partition(":")[0]
    file = Path(getattr(sys.modules[name], "__file__", None) or "")
    if file.suffix != ".py":
        return []
    module = file.parent if file.name == "__init__.py" else file
    root = module.parents[name.count(".")]
    if root.name in ("site-packages", "dist-packages") or root == Path(inspect.__file__).parent:
        return [file]  # an installed library is too large to follow, and nobody edits it
    return imported_files(file, root)


def keywords(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Return the arguments that it takes by name. A compiled function may publish none."""
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:
        return {}
    by_name = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return {name: taken for name, taken in parameters.items() if taken.kind in by_name}


def takes(function: Callable[..., Any], keyword: str) -> bool:
    """Tell whether it accepts that keyword argument, by name or among its `**keywords`."""
    try:
        inspect.signature(function).bind_partial(**{keyword: None})
    except TypeError:
        return False
    except ValueError:  # it publishes no signature, so only a call can tell
        return True
    return True


# Which source files a user's code depends on, so that an edit to any of them re-runs it.


@cache
def _imported_by(file: Path, root: Path, text: bytes) -> set[Path]:
    """Return the packages above `file`, which run before it does, and the modules that it names."""
    modules = [folder for folder in file.parents if root in folder.parents]
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            modules += [root.joinpath(*alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = file.parents[node.level - 1] if node.level else root
            module = base.joinpath(*(node.module or "").split("."))
            # `from a import b` means the module a.b or a name in a.
            modules += [module, *(module / alias.name for alias in node.names)]
    files = (path for own in modules for path in (Path(f"{own}.py"), own / "__init__.py"))
    return {path for path in files if path.is_file()}


def imported_files(start: Path, root: Path) -> list[Path]:
    """List `start` and all that it imports from under `root`, at any depth."""
    found = {start}
    pending = [start]
    while pending:
        file = pending.pop()
        new = _imported_by(file, root, file.read_bytes()) - found
        found |= new
        pending += new
    return sorted(found)


def hash_file(path: Path) -> str:
    with path.open("rb") as stream:
        return file_digest(stream, "sha256").hexdigest()


def hash_files(paths: Iterable[Path]) -> str:
    """Make one hash of the files' contents, wherever they lie."""
    return sha256("".join(sorted(map(hash_file, paths))).encode()).hexdigest()[:16]
