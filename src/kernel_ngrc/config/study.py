"""A system with `vary` or `repeats`: its settings, and what may be wrong with them."""

import json
from collections.abc import Iterator
from copy import deepcopy
from itertools import product
from math import ceil, log2, prod
from typing import Any, NamedTuple

from kernel_ngrc import limits
from kernel_ngrc.config.model import range_values
from kernel_ngrc.config.system import System
from kernel_ngrc.display import brief
from kernel_ngrc.errors import InputError, KeyedError, suggest, under
from kernel_ngrc.metrics.leads import FEWEST_REPEATS, LEVEL
from kernel_ngrc.schema import parse_section
from kernel_ngrc.sources.function import File
from kernel_ngrc.sources.task import Move, moved_split

# The key `vary`: from a system as it is written to one as it would be written for each setting.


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


_READING = {"source", "columns", "drivers", "inputs", "targets"}  # the keys that a preview needs


class Setting(NamedTuple):
    values: Values
    system: System

    def move(self, repeat: int) -> Move:
        """Say how that repeat moves the split. Only a file's does."""
        system = self.system
        metrics = self.system.metrics
        if not isinstance(system.source, File) or system.size is None:
            return Move()
        lengths = (metrics.steps, metrics.horizon, metrics.pointwise_steps)
        return moved_split(system.size, repeat, max(length or 0 for length in lengths))


def is_study(system: Any) -> bool:
    """Tell that of a system as it is written."""
    return isinstance(system, dict) and any(system.get(k) is not None for k in ("vary", "repeats"))


def _placed(mistake: KeyedError, values: Values) -> KeyedError:
    """Put a setting's mistake under the varied key that caused it, or else name the setting."""
    for key, value in values.items():
        if f"{key}.".startswith(f"{mistake.key}."):
            return KeyedError(f"vary.{key}", f"with {brief(value)}: {mistake.message}")
        if mistake.key.startswith(f"{key}."):
            return KeyedError(f"vary.{key}", f"with {brief(value)}: {mistake}")
    if not values:
        return mistake
    setting = ", ".join(f"{key} = {brief(value)}" for key, value in values.items())
    return KeyedError(mistake.key, f"with {setting}: {mistake.message}")


class Study:
    """The settings of one system.

    Attributes:
        settings: One for each combination of the varied values, up to any that cannot be parsed.
        unparsed: The mistakes of that one.
    """

    def __init__(self, written: dict[str, Any]) -> None:
        self.settings: list[Setting] = []
        self.unparsed: list[KeyedError] = []
        try:
            for values in combinations(written.get("vary")):
                system, mistakes = parse_section(System, with_values(written, values))
                if system is None:
                    self.unparsed = [_placed(mistake, values) for mistake in mistakes]
                    break
                self.settings.append(Setting(values, system))
        except KeyedError as mistake:
            self.unparsed = [mistake]

    @property
    def first(self) -> System:
        return self.settings[0].system

    @property
    def keys(self) -> list[str]:
        return list(self.settings[0].values)

    @property
    def repeats(self) -> range:
        return range(1, (self.first.repeats or 1) + 1)

    @property
    def row_count(self) -> int:
        return len(self.repeats) * sum(len(setting.system.rows) for setting in self.settings)

    def describe(self) -> str:
        return (
            f"a study. Settings: {len(self.settings):,}. Repeats: {len(self.repeats):,}. "
            f"Rows, with all the models: {self.row_count:,}."
        )

    def notes(self) -> Iterator[str]:
        """Yield what would make its comparisons unfair, or bound to show nothing."""
        sizes = (setting.system.size for setting in self.settings)
        scored = {tuple(sorted(size.targets or size.series)) for size in sizes if size}
        if len(scored) > 1 and not {"targets", "source"} & {key.split(".")[0] for key in self.keys}:
            yield (
                "its settings score different columns, so their errors cannot be compared. To "
                "score the same ones in all, list those as `targets`."
            )
        # If one model wins every repeat, its leads are 2 in so many of all the comparisons.
        models = max(len(setting.system.rows) for setting in self.settings)
        needed = max(FEWEST_REPEATS, ceil(log2(max(models, 2) / LEVEL)))
        if models > 1 and 1 < len(self.repeats) < needed:
            yield (
                f"among {models} models, one that wins all {len(self.repeats)} repeats may still "
                f"not pass the test of a lead. Raise `repeats` to {needed} or more."
            )

    def mistakes(self) -> Iterator[KeyedError]:
        """Yield the mistakes of the first setting that does not fit its data, or of the whole."""
        previews: dict[str, Any] = {}
        for values, system in self.settings:
            reading = system.model_dump_json(include=_READING)
            if reading in previews:  # so that a file is read once
                vars(system)["preview"] = previews[reading]
            if mistakes := list(system.mistakes()):
                yield from (_placed(mistake, values) for mistake in mistakes)
                return
            previews[reading] = system.preview
        if self.row_count > limits.STUDY_ROWS:
            yield KeyedError(
                "vary" if self.keys else "repeats",
                f"the study has {self.row_count:,} rows, one for each setting, repeat and model, "
                f"and the limit is {limits.STUDY_ROWS:,}. Take fewer of those.",
            )
            return
        yield from self._refusals()
        if problem := next(filter(None, map(self._sameness, self.settings)), ""):
            yield KeyedError("repeats", problem)

    def _refusals(self) -> list[KeyedError]:
        """List the rows that no setting can fit. One that fails in some is a result."""
        first, *others = (list(setting.system.refusals()) for setting in self.settings)
        keys = [{refusal.key for refusal in refusals} for refusals in others]
        return [refusal for refusal in first if all(refusal.key in key for key in keys)]

    def _sameness(self, setting: Setting) -> str:
        """Say why some repeats of a setting would be the same, if they would."""
        system = setting.system
        seeded = any(model.random for model in system.given_models.values())
        if len(self.repeats) == 1 or system.source.redraws or system.noise or seeded:
            return ""
        if not isinstance(system.source, File) or system.size is None:
            return (
                "nothing could differ between them. Give the function an argument `seed`, "
                "add `noise`, or remove `repeats`."
            )
        splits = len(set(map(setting.move, self.repeats)))
        if splits == len(self.repeats):
            return ""
        return (
            f"only the split of a file can differ between them, and it has only {splits} "
            "to offer. Lower `repeats`, or leave more data to test."
        )
