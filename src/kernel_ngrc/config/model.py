"""One model of a system: an estimator with fixed hyperparameters, a search, or both."""

import json
from collections.abc import Iterator
from dataclasses import fields
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    ConfigDict,
    Discriminator,
    Field,
    PositiveInt,
    Tag,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from kernel_ngrc import limits
from kernel_ngrc.errors import InputError, KeyedError, suggest, under
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.estimators.user_class import is_user_class, user_estimator
from kernel_ngrc.limits import ParameterError
from kernel_ngrc.schema import Name, Section, listed
from kernel_ngrc.selection.defaults import find_estimator, named_estimators
from kernel_ngrc.selection.trials import Arguments, Grid, expand, families
from kernel_ngrc.storage.user_code import code_files


class Range(Section):
    """Evenly spaced values, both ends included."""

    start: float = Field(alias="from")
    to: float
    count: int | None = Field(None, ge=1, le=limits.CANDIDATES)
    """Default: every whole number, or with `scale: log` every power of ten."""
    scale: Literal["linear", "log"] = "linear"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.scale == "log" and min(self.start, self.to) <= 0:
            raise ValueError(
                "a log range needs positive ends. To include 0, write [0, {from: ...}]."
            )
        if not self.count and self.scale == "linear" and (self.start % 1 or self.to % 1):
            raise ValueError("a range between fractions needs a `count`.")
        if self._count() > limits.CANDIDATES:
            raise ValueError(f"it has over {limits.CANDIDATES:,} values. Give a smaller `count`.")
        return self

    def _count(self) -> int:
        ends = np.log10([self.start, self.to]) if self.scale == "log" else (self.start, self.to)
        return self.count or round(abs(ends[1] - ends[0])) + 1

    def values(self) -> list[float]:
        space = np.geomspace if self.scale == "log" else np.linspace
        # Rounded, so that 0.3 in a range is the very 0.3 of `fixed`.
        return [float(f"{value:.12g}") for value in space(self.start, self.to, self._count())]


def range_values(given: dict[str, Any]) -> list[float]:
    """List the values of a range as it is written. If all are whole, they are integers."""
    try:
        values = Range.model_validate(given).values()
    except ValidationError as error:
        first = error.errors()[0]
        problem = " ".join([*map(str, first["loc"]), first["msg"].removeprefix("Value error, ")])
        form = "A range is {from: ..., to: ..., count: ..., scale: linear or log}."
        raise InputError(f"{problem.rstrip('.')}. {form}") from None
    if all(value.is_integer() and abs(value) < 2**53 for value in values):
        return list(map(int, values))
    return values


@cache
def argument_types(estimator: str) -> dict[str, TypeAdapter[Any]]:
    arguments: Any = fields(named_estimators()[estimator])
    return {field.name: TypeAdapter(field.type) for field in arguments}


class Model(Section):
    """Any further key is an argument of the estimator, common to `fixed` and `search`.

    With neither of those two, it gets the estimator's default search.
    """

    model_config = ConfigDict(extra="allow")

    estimator: str
    """One of ours, or your own as `module:Class`. Default: the model's name."""
    label: Name | None = None
    """The name in tables and figures."""
    fixed: dict[str, Any] | None = None
    """Hyperparameters to use as they are."""
    search: dict[str, Any] | list[dict[str, Any]] | None = None
    """A grid, or a list of grids: for each hyperparameter a value, a range, or a list of those."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.is_users:
            with under("estimator"):
                user_estimator(self.estimator)
        elif self.estimator not in named_estimators():
            hint = suggest(self.estimator, [*named_estimators(), "auto"])
            raise KeyedError("estimator", f"there is no estimator '{self.estimator}'. {hint}")
        self._admit("", self.common)
        if self.is_users and self.fixed is None and not self.search:
            raise KeyedError(
                "fixed", "give `fixed`, `search` or both. `fixed: {}` takes the defaults."
            )
        self._admit("fixed.", self.fixed_arguments)
        _ = self.candidates  # which refuses too many
        for grid in self.grids:
            for name, values in grid.items():
                for value in values:
                    self._admit("search.", {name: value})
        if self.is_users:
            self._require_arguments()
        return self

    def _require_arguments(self) -> None:
        """Check that the user's class is given each argument for which it has no default."""
        given = [("search", list(grid)) for grid in self.grids]
        if self.fixed is not None:
            given.append(("fixed", list(self.fixed)))
        for name in user_estimator(self.estimator).required():
            for key, names in given:
                if name not in [*names, *self.common]:
                    raise KeyedError(key, f"{self.estimator} needs a value for '{name}'. Add it.")

    def _admit(self, prefix: str, arguments: Arguments) -> None:
        try:
            self.build(arguments).check()
        except ParameterError as error:
            raise KeyedError(prefix + error.parameter, str(error)) from None

    def _typed(self, prefix: str, name: str, value: Any) -> Any:
        if self.is_users:  # only the user's class knows its types
            try:
                json.dumps(value, allow_nan=False)
            except (TypeError, ValueError):
                problem = f"give finite numbers, words, or lists of them, not {value!r}."
                raise KeyedError(prefix + name, problem) from None
            return value
        types = argument_types(self.estimator)
        if name not in types:
            keys = list(types) if prefix else [*types, *type(self).model_fields]
            raise KeyedError(prefix + name, f"unknown key. {suggest(name, keys)}")
        try:
            typed = types[name].validate_python(value)
        except ValidationError as error:
            problem = f"{error.errors()[0]['msg']}, not {value!r}."
            if prefix != "search." and isinstance(value, list | dict):
                problem += " Several values belong under `search`."
            raise KeyedError(prefix + name, problem) from None
        # A flag is no number, whatever Python thinks. Left as it is, the estimator refuses it.
        return value if isinstance(value, bool) else typed

    def _options(self, name: str, given: Any) -> Iterator[Any]:
        for item in listed(given):
            if isinstance(item, dict):
                with under(f"search.{name}"):
                    values = range_values(item)
                yield from values
            else:
                yield item

    @cached_property
    def common(self) -> Arguments:
        return {name: self._typed("", name, v) for name, v in (self.model_extra or {}).items()}

    @cached_property
    def fixed_arguments(self) -> Arguments:
        return {name: self._typed("fixed.", name, v) for name, v in (self.fixed or {}).items()}

    @cached_property
    def grids(self) -> list[Grid]:
        grids: list[Grid] = []
        written: list[dict[str, Any]] = listed(self.search) if self.search else []
        for given in written:
            grid: Grid = {}
            for name, values in given.items():
                options = self._options(name, values)
                grid[name] = [self._typed("search.", name, option) for option in options]
                if not grid[name]:
                    problem = "the list is empty. Give at least one value."
                    raise KeyedError(f"search.{name}", problem)
            grids.append(grid)
        return grids

    @cached_property
    def candidates(self) -> list[Arguments]:
        grids = self.grids
        with under("search"):
            return expand(grids)

    @cached_property
    def structures(self) -> list[Arguments]:
        """The first candidate of each family, which stands for all its ridges."""
        return [self.candidates[family[0]] for family in families(self.candidates)]

    @property
    def is_users(self) -> bool:
        """Whether its estimator is the user's own class."""
        return is_user_class(self.estimator)

    @property
    def kind(self) -> type[Estimator]:
        return find_estimator(self.estimator)

    @property
    def random(self) -> bool:
        """Whether another seed may give another fit."""
        return any(
            self.build(given).repeat_seed() for given in [self.fixed_arguments, *self.structures]
        )

    def files(self) -> list[Path]:
        """List the user's files that define it."""
        return code_files(self.estimator) if self.is_users else []

    def build(self, arguments: Arguments) -> Estimator:
        return self.kind(**self.common | arguments)


class AutoModel(Section):
    """The recommended forecast: a blend of the best models of all the default searches."""

    estimator: Literal["auto"] = "auto"
    label: Name | None = None
    """The name in tables and figures."""
    horizon: PositiveInt | None = None
    """The steps ahead that matter. Default: `selection.horizon`."""

    @model_validator(mode="before")
    @classmethod
    def _flatten(cls, data: Any) -> Any:
        """Accept its keys under `fixed`, `search` or neither. It is always a search."""
        for key in ("fixed", "search"):
            if isinstance(data.get(key), dict):
                data = {name: value for name, value in data.items() if name != key} | data[key]
        return data


def _kind(model: Any) -> str:
    name = model.get("estimator") if isinstance(model, dict) else getattr(model, "estimator", None)
    return "(auto)" if name == "auto" else "(given)"


AnyModel = Annotated[
    Annotated[Model, Tag("(given)")] | Annotated[AutoModel, Tag("(auto)")], Discriminator(_kind)
]
