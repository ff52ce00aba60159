"""The whole config: how it is put together from files, and how its mistakes are worded."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator
from pydantic_core import ErrorDetails

from kernel_ngrc.config.system import System
from kernel_ngrc.config.yaml_files import merge, read_yaml, retype
from kernel_ngrc.errors import InputError, suggest
from kernel_ngrc.sources.sections import KeyedError, Name, Section


class Config(Section):
    """A kernel-ngrc config. config/README.md is the reference."""

    results: str = Field("results", min_length=1)
    """The output folder."""
    systems: dict[Name, System] = Field(min_length=1)
    only: list[str] | str | None = None
    """Run just these systems: a list, or names with commas between."""
    compare_with_paper: bool = False
    """Add the comparison with the published values, for systems named as in the paper."""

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
        for name in self.only or []:
            if name not in self.systems:
                raise KeyedError(
                    "only", f"there is no system '{name}'. {suggest(name, self.systems)}"
                )
        if self.only:
            self.systems = {name: s for name, s in self.systems.items() if name in self.only}
        return self


def load_config(files: Sequence[Path], overrides: Mapping[str, Any], default: Path) -> Config:
    """Merge the files and `--config`. The default file is used only if those define no system."""
    given: dict[str, Any] = reduce(merge, map(read_yaml, files), {})
    extra = retype(dict(overrides))
    systems = extra.get("systems")
    defined = (
        isinstance(systems, dict) and not systems.keys() & read_yaml(default)["systems"].keys()
    )
    if "systems" not in given and not defined:
        given = merge(read_yaml(default), given)
    return validate(merge(given, extra))


def validate(data: dict[str, Any]) -> Config:
    """Raises one InputError that lists every mistake by its key."""
    hints: dict[str, str] = {}
    try:
        config = Config.model_validate(data, context=hints)
        mistakes = [
            (f"systems.{name}.{error.key}", error.message)
            for name, system in config.systems.items()
            for error in system.mistakes()
        ]
    except ValidationError as error:
        mistakes = [_describe(details, data, hints) for details in error.errors()]
    if mistakes:
        # A value that may be of two types fails twice. Once is enough.
        lines = [f"  {key}: {message}" for key, message in dict(reversed(mistakes)).items()]
        raise InputError("\n".join(["The config needs mending:", *reversed(lines)]))
    return config


def _keys(location: tuple[int | str, ...], data: Any) -> Iterator[str]:
    """The part of pydantic's location that the user wrote, without the tags of unions."""
    for part in location:
        if (isinstance(data, dict) and part in data) or (
            isinstance(data, list) and isinstance(part, int)
        ):
            data = data[part]  # type: ignore[index]
            yield str(part)


def _describe(details: ErrorDetails, data: Any, hints: dict[str, str]) -> tuple[str, str]:
    keys, context, value = (
        list(_keys(details["loc"], data)),
        details.get("ctx", {}),
        details["input"],
    )
    choices = str(context.get("expected_tags") or context.get("expected"))
    options = choices.replace(" or ", ", ").replace("'", "").split(", ")
    match details["type"]:
        case "value_error" if isinstance(error := context["error"], KeyedError):
            keys, message = [*keys, error.key], error.message
        case "value_error":
            message = str(context["error"])
        case "extra_forbidden":
            message = f"unknown key. {hints.get(keys[-1], '')}"
        case "missing":
            keys, message = [*keys, str(details["loc"][-1])], "this key is required. Add it."
        case "union_tag_not_found":
            keys, message = [*keys, "kind"], "this key is required. Add it, such as `kind: file`."
        case "union_tag_invalid":
            keys, message = [*keys, "kind"], f"unknown kind. {suggest(context['tag'], options)}"
        case "literal_error":
            message = f"it cannot be {value!r}. {suggest(value, options)}"
        case _ if value is None:
            message = "it has no value. Give one, or remove the key."
        case "model_type" | "model_attributes_type" | "dict_type":
            message = (
                f"give keys and their values here, not {str(value)[:60]!r}. Check the indentation."
            )
        case "list_type":
            message = f"give a list, such as [{str(value)[:60]}]."
        case _:
            message = f"{details['msg']}. It is {str(value)[:60]!r}."
    return ".".join(keys), message
