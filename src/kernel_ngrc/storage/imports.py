"""Which source files a user's code depends on, so that an edit to any of them re-runs it."""

import ast
from collections.abc import Iterable
from functools import cache
from hashlib import file_digest, sha256
from pathlib import Path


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
