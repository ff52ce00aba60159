"""The base of every section of the config."""

from typing import Annotated, Any, TypeVar
from unicodedata import category

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    model_validator,
)

from kernel_ngrc.errors import suggest


def _printable(name: str) -> str:
    if not name.strip() or any(
        category(character) in ("Cc", "Cs", "Zl", "Zp") for character in name
    ):
        raise ValueError("a name is one line of visible text. Rename it.")
    return name


Name = Annotated[str, AfterValidator(_printable)]

Item = TypeVar("Item")
OneOrMore = Annotated[
    Annotated[Item, Tag("(one)")] | Annotated[list[Item], Field(min_length=1), Tag("(more)")],
    Discriminator(lambda value: "(more)" if isinstance(value, list) else "(one)"),
]


def listed(value: Item | list[Item]) -> list[Item]:
    return value if isinstance(value, list) else [value]


class Section(BaseModel):
    """Refuses unknown keys. Each field's docstring becomes its description in the schema."""

    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _leave_hints(cls, data: Any, info: ValidationInfo) -> Any:
        # Pydantic's error for an unknown key does not say which keys were allowed.
        if isinstance(data, dict) and info.context is not None:
            known = [field.alias or name for name, field in cls.model_fields.items()]
            info.context.update({key: suggest(key, known) for key in data if key not in known})
        return data
