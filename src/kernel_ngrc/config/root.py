"""The whole config: how it is put together from files, and how its mistakes are worded."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator
from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from kernel_ngrc.config.study import Study, is_study
from kernel_ngrc.config.system import System
from kernel_ngrc.errors import InputError, KeyedError, require_among, under
from kernel_ngrc.schema import Name, Section, parse_section

# YAML as its writers mean it: `1e-7` is a number, `no` and `on` are words, and no key repeats.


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


class Config(Section):
    """A kernel-ngrc config. config/README.md is the reference."""

    results: str = Field("results", min_length=1)
    """The output folder."""
    systems: dict[Name, System] = Field(min_length=1)
    only: list[str] | str | None = None
    """Run just these systems: a list, or names with commas between."""
    compare_with_paper: bool = False
    """Add the comparison with the published values, for systems named as in the paper."""

    _studies: dict[str, Study] = PrivateAttr(default_factory=dict)

    @field_validator("results")
    @classmethod
    def _no_wildcards(cls, folder: str) -> str:
        if "{" in folder or "}" in folder:
            raise ValueError("Snakemake reads braces as wildcards. Choose a folder without them.")
        return folder

    @model_validator(mode="after")
    def _keep_only(self) -> Self:
        if isinstance(self.only, str):
            names = [self.only] if self.only in self.systems else self.only.split(",")
            self.only = [name.strip() for name in names]
        with under("only"):
            require_among(self.only or (), self.systems, "there is no system '{}'.")
        if self.only:
            self.systems = {name: s for name, s in self.systems.items() if name in self.only}
        return self

    @property
    def studies(self) -> dict[str, Study]:
        """The systems that have `vary` or `repeats`. In `systems`, each is its first setting."""
        return {name: self._studies[name] for name in self.systems if name in self._studies}

    @property
    def single_systems(self) -> dict[str, System]:
        return {name: system for name, system in self.systems.items() if name not in self._studies}


def load_config(
    files: Sequence[Path | dict[str, Any]],
    overrides: Mapping[str, Any],
    default: Path,
    *,
    check: bool = True,
) -> Config:
    """Merge files, or their contents, and `--config`. The default serves if none has a system."""
    parts = (retype(file) if isinstance(file, dict) else read_yaml(file) for file in files)
    given: dict[str, Any] = reduce(merge, parts, {})
    extra = retype(dict(overrides))
    systems = extra.get("systems")
    defined = (
        isinstance(systems, dict) and not systems.keys() & read_yaml(default)["systems"].keys()
    )
    if "systems" not in given and not defined:
        given = merge(read_yaml(default), given)
    return validate(merge(given, extra), check=check)


def validate(data: dict[str, Any], *, check: bool = True) -> Config:
    """Parse a config, or raise one InputError that lists every mistake by its key.

    With `check`, it is held against the data too.
    """
    studies = _parse_studies(data.get("systems"))
    if studies:
        firsts = {name: study.first for name, study in studies.items()}
        data = data | {"systems": data["systems"] | firsts}
    config, mistakes = parse_section(Config, data)
    if config is None:
        raise _refusal(mistakes)
    config._studies = studies
    if check:
        for name, system in config.single_systems.items():
            mistakes += _of_system(name, list(system.mistakes()) or system.refusals())
        for name, study in config.studies.items():
            mistakes += _of_system(name, study.mistakes())
    if mistakes:
        raise _refusal(mistakes)
    return config


def _parse_studies(systems: Any) -> dict[str, Study]:
    if not isinstance(systems, dict):
        return {}
    studies = {}
    mistakes = []
    for name, written in systems.items():
        if is_study(written):
            studies[name] = Study(written)
            mistakes += _of_system(name, studies[name].unparsed)
    if mistakes:
        raise _refusal(mistakes)
    return studies


def _of_system(name: str, mistakes: Iterable[KeyedError]) -> list[KeyedError]:
    return [KeyedError(f"systems.{name}.{mistake.key}", mistake.message) for mistake in mistakes]


def _refusal(mistakes: list[KeyedError]) -> InputError:
    return InputError("\n  ".join(["The config needs mending:", *map(str, mistakes)]))
