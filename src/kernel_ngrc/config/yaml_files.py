"""YAML as its writers mean it: `1e-7` is a number, `no` and `on` are words, and no key repeats."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from kernel_ngrc.errors import InputError


class _Constructor(SafeConstructor):
    """Leaves dates as text, since they only ever name something."""


_Constructor.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)


def read_yaml(path: Path) -> dict[str, Any]:
    reader = YAML(typ="safe", pure=True)
    reader.Constructor = _Constructor
    try:
        content = reader.load(path.read_text("utf-8"))
    except UnicodeError:
        raise InputError(f"{path}: Snakemake reads only UTF-8. Save the file as that.") from None
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1
        raise InputError(f"{path}: line {line}: {error.problem:.200}. Mend that line.") from None
    except (YAMLError, OSError) as error:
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
    with suppress(YAMLError):
        if isinstance(value, str) and isinstance(
            typed := YAML(typ="safe", pure=True).load(value), float | int | None
        ):
            return typed
    return value


def merge(base: Any, override: Any) -> Any:
    """Merge mappings key by key, as Snakemake does. Any other value is replaced."""
    if isinstance(base, dict) and isinstance(override, dict):
        return base | {key: merge(base.get(key), value) for key, value in override.items()}
    return override
