"""Which source files a piece of code depends on, so that an edit to any of them re-runs it."""

import ast
from collections.abc import Iterable, Iterator
from functools import cache
from hashlib import file_digest, sha256
from pathlib import Path


@cache
def _direct_imports(text: bytes) -> list[tuple[int, str]]:
    """Each module that `text` may import, after the number of dots that lead its name."""
    found = []
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            found += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            prefix = f"{node.module}." if node.module else ""
            found += [(node.level, prefix + alias.name) for alias in node.names]
    return found


def _resolve(file: Path, root: Path) -> Iterator[Path]:
    for level, name in _direct_imports(file.read_bytes()):
        path = (file.parents[level - 1] if level else root).joinpath(*name.split("."))
        # `from a import b` means the module a.b or, failing that, a name in a.
        for module in (path, path.parent):
            files = [module.with_name(f"{module.name}.py"), module / "__init__.py"]
            if found := [candidate for candidate in files if candidate.is_file()]:
                yield found[0]
                break


def imported_files(start: Path, root: Path, package: str = "") -> list[Path]:
    """`start` and all that it imports, directly or not, from `root` or from one package in it."""
    found, pending = {start}, [start]
    while pending:
        new = {f for f in _resolve(pending.pop(), root) if f.is_relative_to(root / package)} - found
        found |= new
        pending += new
    return sorted(found)


def hash_file(path: Path) -> str:
    with path.open("rb") as stream:
        return file_digest(stream, "sha256").hexdigest()


def hash_files(paths: Iterable[Path]) -> str:
    """One hash of the files' contents, wherever they lie."""
    return sha256("".join(sorted(map(hash_file, paths))).encode()).hexdigest()[:16]
