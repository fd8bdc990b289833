"""The JSON Schema of a campaign file, with which editors complete and check it."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from beamwright.campaign.tables.root import Campaign

# Tables that a single value may stand for.
_SHORTHANDS = {"PositionsFileTable": "string", "ExponentsTable": "number"}


class _AsWrittenInToml(GenerateJsonSchema):
    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        """TOML has no null: an optional key is left out."""
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        """A table's default is that of its keys; dumped, it would be bare SI numbers."""
        if schema.get("default") is None or isinstance(schema["default"], BaseModel):
            return self.generate_inner(schema["schema"])
        return super().default_schema(schema)

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        """A word and a quantity are both text, so more than one member may fit."""
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"]}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def campaign_schema() -> dict[str, Any]:
    schema = Campaign.model_json_schema(schema_generator=_AsWrittenInToml)
    # The reader names a campaign after its file.
    schema["required"] = [key for key in schema["required"] if key != "name"]
    for name, kind in _SHORTHANDS.items():
        schema["$defs"][name]["type"] = ["object", kind]
    return {"$schema": _AsWrittenInToml.schema_dialect, **schema, "title": "Beamwright campaign"}
