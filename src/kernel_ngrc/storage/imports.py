"""Which source files a piece of code depends on, so that an edit to any of them re-runs it."""

import ast
from collections.abc import Iterable, Iterator
from functools import cache
from hashlib import file_digest, sha256
from pathlib import Path


def _executed(node: ast.AST) -> Iterator[ast.AST]:
    """Yield every statement, except those that only a type checker reads."""
    yield node
    skipped = isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")
    for child in node.orelse if skipped else ast.iter_child_nodes(node):  # type: ignore[attr-defined]
        if not isinstance(child, ast.expr):
            yield from _executed(child)


def _direct_imports(text: bytes) -> list[tuple[int, str]]:
    """List each module that `text` may import, after the number of dots that lead its name."""
    found = []
    for node in _executed(ast.parse(text)):
        if isinstance(node, ast.Import):
            found += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            prefix = f"{node.module}." if node.module else ""
            found += [(node.level, prefix + alias.name) for alias in node.names]
    return found


@cache
def _resolve(file: Path, root: Path, package: str, text: bytes) -> set[Path]:
    """Return the packages above `file`, which run before it does, and the modules that it names."""
    above = (folder for folder in file.parents if root in folder.parents)
    found = {folder / "__init__.py" for folder in above}
    for level, name in _direct_imports(text):
        if package and not level and name.partition(".")[0] != package:
            continue
        path = (file.parents[level - 1] if level else root).joinpath(*name.split("."))
        # `from a import b` means the module a.b or a name in a.
        for module in (path, path.parent):
            found |= {module.with_name(f"{module.name}.py"), module / "__init__.py"}
    return {path for path in found if path.is_file() and path.is_relative_to(root / package)}


def imported_files(start: Path, root: Path, package: str = "") -> list[Path]:
    """List `start` and all that it imports, at any depth, from `root` or a package in it."""
    found, pending = {start}, [start]
    while pending:
        file = pending.pop()
        new = _resolve(file, root, package, file.read_bytes()) - found
        found |= new
        pending += new
    return sorted(found)


def hash_file(path: Path) -> str:
    with path.open("rb") as stream:
        return file_digest(stream, "sha256").hexdigest()


def hash_files(paths: Iterable[Path]) -> str:
    """Make one hash of the files' contents, wherever they lie."""
    return sha256("".join(sorted(map(hash_file, paths))).encode()).hexdigest()[:16]
