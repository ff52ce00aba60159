"""The JSON schema that gives editors completion. `make schema` writes it to config/."""

import json
from typing import Any

from kernel_ngrc.config.model import Range, argument_types
from kernel_ngrc.config.root import Config
from kernel_ngrc.selection.defaults import named_estimators


def schema_text() -> str:
    schema = Config.model_json_schema()
    del schema["required"]  # a config without systems changes the default one
    definitions = schema["$defs"]
    definitions["Range"] = Range.model_json_schema()
    arguments: dict[str, Any] = {
        name: kind.json_schema()
        for estimator in named_estimators()
        for name, kind in argument_types(estimator).items()
    }
    options = {name: [kind, {"$ref": "#/$defs/Range"}] for name, kind in arguments.items()}
    definitions["Grid"] = {
        "type": "object",
        "additionalProperties": False,
        "properties": {
            name: {"anyOf": [*kinds, {"type": "array", "items": {"anyOf": kinds}}]}
            for name, kinds in options.items()
        },
    }
    model = definitions["Model"]
    grid = {"$ref": "#/$defs/Grid"}
    del model["required"]
    model["additionalProperties"] = False
    model["properties"] |= arguments
    model["properties"]["estimator"]["enum"] = list(named_estimators())
    model["properties"]["fixed"] |= {"properties": arguments, "additionalProperties": False}
    model["properties"]["search"]["anyOf"] = [grid, {"type": "array", "items": grid}]
    models = definitions["System"]["properties"]["models"]["anyOf"][0]["additionalProperties"]
    names = {"type": "array", "items": {"enum": [*named_estimators(), "auto"]}}
    definitions["System"]["properties"]["models"]["anyOf"].append(names)
    models["anyOf"] = models.pop("oneOf")  # a model's name may be what tells the two apart
    users = {"estimator": {"type": "string", "pattern": ":", "description": "Your `module:Class`."}}
    models["anyOf"].append({"type": "object", "properties": users, "required": ["estimator"]})
    # A constant right-hand side is a number in YAML.
    numbers = {"additionalProperties": {"type": ["string", "number"]}}
    for kind in ("ODE", "DDE", "SDE", "Map", "Sites", "Prior"):
        definitions[kind]["properties"]["equations"] |= numbers
    definitions["SDE"]["properties"]["diffusion"] |= numbers
    return json.dumps(schema, indent=1) + "\n"


if __name__ == "__main__":
    print(schema_text(), end="")
