"""A system with `vary` or `repeats`: its settings, and what may be wrong with them."""

from collections.abc import Iterator
from math import ceil, log2
from typing import Any, NamedTuple

from kernel_ngrc import limits
from kernel_ngrc.config.system import System
from kernel_ngrc.config.vary import Values, combinations, with_values
from kernel_ngrc.errors import KeyedError
from kernel_ngrc.metrics.leads import FEWEST_REPEATS, LEVEL
from kernel_ngrc.schema.brief import brief
from kernel_ngrc.schema.config_errors import parse_section
from kernel_ngrc.sources.file import File
from kernel_ngrc.sources.repeats import Move, moved_split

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
