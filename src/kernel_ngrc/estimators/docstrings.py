"""An argument is described once, and `help` shows it on every class that takes it."""

import re
from inspect import cleandoc

_SECTION = re.compile(r"(?<=Parameters\n----------\n)(.+\n?)+")
_ENTRY = re.compile(r"^(\w+)(.*(?:\n    .*)*)", re.MULTILINE)


def with_inherited_parameters(kind: type) -> str:
    """Return a class's docstring, with its ancestors' parameters listed after its own."""
    entries: dict[str, str] = {}
    for ancestor in kind.__mro__:
        for section in _SECTION.finditer(cleandoc(ancestor.__doc__ or "")):
            for name, text in _ENTRY.findall(section[0]):
                entries.setdefault(name, f"{name}{text}\n")
    return _SECTION.sub(lambda _: "".join(entries.values()), cleandoc(kind.__doc__ or ""))
