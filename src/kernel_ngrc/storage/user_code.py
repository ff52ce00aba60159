"""The user's own function or class, which a config names as `module:name`."""

import inspect
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from kernel_ngrc.errors import InputError, suggest
from kernel_ngrc.storage.imports import imported_files


def find_callable(reference: str) -> Callable[..., Any]:
    """Import it. Its module is installed, or lies in the working folder."""
    module_name, _, name = reference.partition(":")
    if not name or not all(part.isidentifier() for part in module_name.split(".")):
        raise InputError("write it as module:name, such as my_systems:pendulum.")
    if str(Path.cwd()) not in sys.path:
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
