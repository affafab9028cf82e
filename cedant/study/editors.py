"""The JSON Schema of a study file, for editors."""

from typing import Any

from cedant.study.schema import Study
from cedant.study.treaties import Layer


def json_schema() -> dict[str, Any]:
    """Pydantic's schema, and the short forms that the models' own validators accept."""
    schema = Study.model_json_schema()
    parts = schema["$defs"]
    parts["Layer"] = Layer.model_json_schema()
    del parts["Layer"]["$defs"]
    free = {"enum": ["optimize", "optimise"]}
    bounds = {"anyOf": [{"$ref": "#/$defs/Range"}, {"type": "null"}]}
    parts["Free"] = {
        "description": parts["Free"]["description"],
        "anyOf": [
            free,
            {"type": "object", "propertyNames": free, "additionalProperties": bounds},
        ],
    }
    parts["Line"]["type"] = ["object", "null"]
    for edge in parts["Period"]["properties"].values():
        edge.pop("format")
        edge["type"] = ["string", "integer"]
    for part in parts.values():
        keys = part.get("properties", {})
        if "layers" in keys:
            keys["layers"]["anyOf"][0]["items"] = {"$ref": "#/$defs/Layer"}
        if "quotes" in keys:
            terms = {key: keys[key] for key in keys if key not in ("type", "quotes", "layers")}
            quote = {"type": "object", "properties": terms, "additionalProperties": False}
            keys["quotes"]["anyOf"][0]["items"] = quote
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "Cedant study"}
    return {**heading, **_for_editors(schema)}


def _for_editors(node: Any) -> Any:
    """Without the keywords that only Pydantic knows, and with numbers allowed as text."""
    if isinstance(node, list):
        return [_for_editors(item) for item in node]
    if not isinstance(node, dict):
        return node
    bounds = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
    kept = {
        bounds.get(key, key): _for_editors(value)
        for key, value in node.items()
        if key not in ("title", "discriminator")
    }
    if kept.get("type") == "string" and not kept.keys() & {"enum", "const"}:
        kept["type"] = ["string", "number"]
    return kept
