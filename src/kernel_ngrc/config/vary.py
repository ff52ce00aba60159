"""The key `vary`: from a system as it is written to one as it would be written for each setting."""

import json
from copy import deepcopy
from itertools import product
from math import prod
from typing import Any

from kernel_ngrc import limits
from kernel_ngrc.config.model import range_values
from kernel_ngrc.errors import InputError, KeyedError, suggest, under

Values = dict[str, Any]  # one for each varied key

# The user names the keys of these, so a misspelt one would pass for a new one.
_NAMED_BY_USER = ("models", "parameters", "equations")
_FORM = "Give a list, such as [250, 1000], or a range {from: ..., to: ..., count: ...}."


def combinations(vary: Any) -> list[Values]:
    """List every combination of the values. The last key changes fastest."""
    if vary is None:
        return [{}]
    if not isinstance(vary, dict) or not vary:
        raise KeyedError("vary", "give keys and their values, such as `train: [250, 1000]`.")
    lists = {}
    vary = {str(key): given for key, given in vary.items()}
    for key, given in vary.items():
        with under(f"vary.{key}"):
            _require_independent(key, list(vary))
            lists[key] = _listed(key, given)
    if (count := prod(map(len, lists.values()))) > limits.STUDY_ROWS:
        raise KeyedError(
            "vary",
            f"it has {count:,} combinations, and the limit of a study is {limits.STUDY_ROWS:,} "
            "rows. List fewer values.",
        )
    return [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]


def _require_independent(key: str, keys: list[str]) -> None:
    if key.partition(".")[0] in ("vary", "repeats"):
        raise InputError("it describes the study, and cannot be varied. Remove it.")
    for other in keys:
        if key.startswith(f"{other}."):
            raise InputError(f"`{other}` is varied too, and holds it. Remove one.")


def _listed(key: str, given: Any) -> list[Any]:
    if isinstance(given, dict) and given and not given.keys() & {"from", "to"}:
        raise InputError(f"write an inner key with a dot, as `{key}.{next(iter(given))}`.")
    values = range_values(given) if isinstance(given, dict) else given
    if not isinstance(values, list) or not values:
        raise InputError(f"it has no list of values. {_FORM}")
    distinct = {value if isinstance(value, int | float) else repr(value) for value in values}
    if len(distinct) < len(values):
        raise InputError("a value is listed twice. Remove one.")
    return values


def with_values(system: dict[str, Any], values: Values) -> dict[str, Any]:
    """Return a copy of the system with those values under their dotted keys."""
    changed = json.loads(json.dumps(system, default=str))  # which also parts what anchors share
    for key, value in values.items():
        with under(f"vary.{key}"):
            _assign(changed, key.split("."), deepcopy(value), "")
            _require_effect(changed, key)
    return dict(changed)


def _assign(section: Any, path: list[str], value: Any, name: str) -> None:
    """Set a value inside the `section` of that `name`. Sections on the way may be new."""
    key, rest = _first_key(section, path, name)
    if not rest:
        section[key] = value
        return
    if isinstance(section, dict) and section.get(key) is None:
        section[key] = {}
    _assign(section[key], rest, value, str(key))


def _first_key(section: Any, path: list[str], name: str) -> tuple[Any, list[str]]:
    """Part a path into its key in that section and the rest. A user's name may hold dots."""
    if isinstance(section, list):
        if not (path[0].isdecimal() and int(path[0]) < len(section)):
            raise InputError(f"`{name}` is a list. Name an item by its place, as `{name}.0`.")
        return int(path[0]), path[1:]
    if not isinstance(section, dict):
        raise InputError(f"`{name}` is one value, with no keys inside. Vary it whole.")
    for length in range(len(path), 0, -1):
        if (key := ".".join(path[:length])) in section:
            return key, path[length:]
    if name in _NAMED_BY_USER:
        hint = suggest(path[0], section) if section else "Write it there first."
        raise InputError(f"there is no '{path[0]}' among the `{name}`. {hint}")
    return path[0], path[1:]


def _require_effect(system: dict[str, Any], key: str) -> None:
    """Refuse to vary a model's common argument where its `fixed` or `search` overrides it."""
    model_key, _, argument = key.rpartition(".")
    if not model_key.startswith("models."):
        return
    model = system["models"].get(model_key.removeprefix("models."), {})
    for section in ("fixed", "search"):
        if isinstance(model.get(section), dict) and argument in model[section]:
            raise InputError(f"`{model_key}.{section}.{argument}` overrides it. Vary that instead.")
