"""YAML as its writers mean it: `1e-7` is a number, `no` and `on` are words, and no key repeats."""

import re
from pathlib import Path
from typing import Any

import yaml

from kernel_ngrc.errors import InputError

_NUMBER = re.compile(r"[-+]?(\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_PLAIN = "!plain"


def scalar(text: str) -> Any:
    """Return the value of unquoted text, by YAML 1.2. So 010 is ten, and 1:30 is not ninety."""
    if _NUMBER.fullmatch(text):
        digits = text.replace("_", "")
        return int(digits) if digits.lstrip("+-").isdigit() else float(digits)
    return _WORDS.get(text.lower(), text)


class _Loader(yaml.SafeLoader):
    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        if kind is yaml.ScalarNode and implicit[0] and value != "<<":
            return _PLAIN
        return super().resolve(kind, value, implicit)  # type: ignore[no-untyped-call]

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"line {line}: a key must be plain text. Put it in quotes.")
            if key.value in lines:
                raise InputError(
                    f"line {line}: duplicate key '{key.value}', first given in line "
                    f"{lines[key.value]}. Remove or rename one."
                )
            lines[key.value] = line
            if key.tag == _PLAIN:
                key.tag = "tag:yaml.org,2002:str"
        super().flatten_mapping(node)
        # Merged keys may be overridden. Dropping those lets an anchor be merged a second time.
        node.value = list({key.value: (key, value) for key, value in node.value}.values())


_Loader.add_constructor(_PLAIN, lambda loader, node: scalar(node.value))


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        content = yaml.load(path.read_text("utf-8"), _Loader)
    except UnicodeError:
        raise InputError(f"{path}: Snakemake reads only UTF-8. Save the file as that.") from None
    except (InputError, yaml.YAMLError, OSError) as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: a config consists of keys, such as `systems:`.")
    return content


def retype(value: Any) -> Any:
    """Give the strings of `--config` the types that they would have in a file."""
    if isinstance(value, dict):
        return {key: retype(item) for key, item in value.items()}
    if isinstance(value, list):
        return [retype(item) for item in value]
    return scalar(value) if isinstance(value, str) else value


def merge(base: Any, override: Any) -> Any:
    """Merge mappings key by key, as Snakemake does. Any other value is replaced."""
    if isinstance(base, dict) and isinstance(override, dict):
        return base | {key: merge(base.get(key), value) for key, value in override.items()}
    return override
