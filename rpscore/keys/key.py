"""The declaration of a config key. The schema and the key reference are made from these."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from pydantic import Field, PlainValidator

from rpscore.keys.converters import Converter, choice

JsonSchema = dict[str, Any]
SIGNED_NUMBER: JsonSchema = {"type": ["number", "string"]}
NUMBER: JsonSchema = SIGNED_NUMBER | {"minimum": 0}
RANGE: JsonSchema = {
    "type": "object",
    "properties": {
        "from": SIGNED_NUMBER,
        "to": SIGNED_NUMBER,
        "points": NUMBER,
        "spacing": {"enum": ["linear", "log"]},
    },
    "required": ["from", "to", "points"],
    "additionalProperties": False,
}


def one_or_more(item: JsonSchema, *others: JsonSchema) -> JsonSchema:
    """Return a JSON schema that allows one `item`, a list of them, or one of the `others`."""
    return {"anyOf": [item, {"type": "array", "items": item, "minItems": 1}, *others]}


SWEPT_NUMBER = one_or_more(NUMBER, RANGE)


@dataclass(frozen=True)
class Key:
    """A config key. `convert` reads its value, and editors check that against `schema`."""

    description: str
    convert: Converter
    schema: JsonSchema
    default: Any = None
    # The key has one value for a whole sweep: `points` cannot give it, and a rate may have its
    # name.
    of_whole_sweep: bool = False

    @classmethod
    def among(
        cls,
        kind: str,
        options: Iterable[str],
        description: str,
        default: Any = None,
        several: Callable[[Converter], Converter] | None = None,
    ) -> "Key":
        """Declare a key whose value is one of `options`. `kind` says what they are, for messages.

        `several` wraps the converter, as `swept` does, so that the key also takes a list.
        """
        convert, schema = choice(kind, options), {"enum": list(options)}
        if several:
            return cls(description, several(convert), one_or_more(schema), default)
        return cls(description, convert, schema, default)

    @property
    def is_swept_number(self) -> bool:
        """Whether this key takes a number, a list or a range, and so is a column of the table."""
        return self.schema is SWEPT_NUMBER

    def field(self) -> Any:
        """Return this key as a field of a pydantic model, which validates it with `convert`."""
        field = Field(
            self.default,
            description=self.description,
            json_schema_extra=self.schema,
            validate_default=self.default is not None,
        )
        field.metadata.append(PlainValidator(self.convert))
        return field
