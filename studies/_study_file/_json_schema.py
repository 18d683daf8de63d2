"""The study file as a JSON Schema, with which an editor completes and checks it."""

import pkgutil
from collections.abc import Iterable
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

import rbdo
from studies._kinds import KINDS
from studies._schema import FORMAT, ONE_OR_MORE
from studies._tables._quantities import KEYS_WITH_UNITS


class _ForToml(GenerateJsonSchema):
    """TOML has no null, a string may stand for some tables, and an item for some lists."""

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        found = super().default_schema(schema)
        if found.get("default") is None or isinstance(found["default"], dict):
            found.pop("default", None)
        return found

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        found = super().model_schema(schema)
        for key, rule in found.get("properties", {}).items():
            if key in KEYS_WITH_UNITS or key.endswith("ratio"):
                _admit_quantities(rule)
        return found | {"type": ["object", "string"]} if getattr(schema["cls"], "shorthand", None) else found

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        found = super().function_before_schema(schema)
        return {"anyOf": [found, found["items"]]} if schema["function"]["function"] is ONE_OR_MORE.func else found

    def tagged_union_schema(self, schema: Any) -> JsonSchemaValue:
        # rbdo picks one form by rules of its own, so a value may well fit several.
        found = super().tagged_union_schema(schema)
        return {"anyOf" if key == "oneOf" else key: value for key, value in found.items()}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _admit_quantities(rule: dict[str, Any]) -> None:
    """Where a number may stand, so may a number with its unit in quotes."""
    if rule.get("type") == "number":
        rule |= {"type": ["number", "string"], "pattern": r"^\s*[-+]?\.?\d"}
    for part in [*rule.get("anyOf", ()), *filter(None, [rule.get("items")])]:
        _admit_quantities(part)


def json_schema(kinds: Iterable[str]) -> dict[str, Any]:
    """The schema of a study of any of these kinds. It has each key and choice in the manual's letter case."""
    classes = {kind: pkgutil.resolve_name(KINDS[kind]) for kind in kinds}
    references, shared = models_json_schema(
        [(study, "validation") for study in classes.values()], schema_generator=_ForToml
    )
    return {
        "$schema": _ForToml.schema_dialect,
        "title": f"A study file of rbdo {rbdo.__version__}",
        "type": "object",
        "required": ["format", "kind"],
        "properties": {"format": {"const": FORMAT}, "kind": {"enum": list(classes)}},
        "allOf": [
            {
                "if": {"required": ["kind"], "properties": {"kind": {"const": kind}}},
                "then": references[study, "validation"],
            }
            for kind, study in classes.items()
        ],
        **shared,
    }
