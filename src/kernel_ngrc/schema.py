"""The base of every section of the config, and how its errors are worded."""

from collections.abc import Iterator
from typing import Annotated, Any, TypeVar
from unicodedata import category

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails

from kernel_ngrc.errors import KeyedError, suggest

# The base of every section of the config.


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


# Pydantic's errors, each as a key and a sentence that names the remedy.


Parsed = TypeVar("Parsed", bound=Section)


def parse_section(kind: type[Parsed], data: Any) -> tuple[Parsed | None, list[KeyedError]]:
    """Return the parsed section, or else None and its mistakes."""
    hints: dict[str, str] = {}
    try:
        return kind.model_validate(data, context=hints), []
    except ValidationError as error:
        found = [_describe(details, data, hints) for details in error.errors()]
    # A value that may be of two types fails twice. Once is enough.
    return None, [KeyedError(*item) for item in reversed(dict(reversed(found)).items())]


def _keys(location: tuple[int | str, ...], data: Any) -> Iterator[str]:
    """Return the part of pydantic's location that the user wrote, without the tags of unions."""
    for part in location:
        if (isinstance(data, dict) and part in data) or (
            isinstance(data, list) and isinstance(part, int)
        ):
            data = data[part]  # type: ignore[index]
            yield str(part)


def _describe(details: ErrorDetails, data: Any, hints: dict[str, str]) -> tuple[str, str]:
    keys = list(_keys(details["loc"], data))
    context = details.get("ctx", {})
    value = details["input"]
    choices = str(context.get("expected_tags") or context.get("expected"))
    options = choices.replace(" or ", ", ").replace("'", "").split(", ")
    match details["type"]:
        case "value_error" if isinstance(error := context["error"], KeyedError):
            keys = [*keys, error.key]
            message = error.message
        case "value_error":
            message = str(context["error"])
        case "extra_forbidden":
            message = f"unknown key. {hints.get(keys[-1], '')}"
        case "missing":
            keys = [*keys, str(details["loc"][-1])]
            message = "this key is required. Add it."
        case "union_tag_not_found":
            keys = [*keys, "kind"]
            message = "this key is required. Add it, such as `kind: file`."
        case "union_tag_invalid":
            keys = [*keys, "kind"]
            message = f"unknown kind. {suggest(context['tag'], options)}"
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
