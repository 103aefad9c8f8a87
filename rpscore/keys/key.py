"""The declaration of a config key. The schema and the key reference are made from these."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import Field, PlainValidator

from rpscore.keys.converters import Converter, choice, named_keys

JsonSchema = dict[str, Any]
TEXT: JsonSchema = {"type": "string"}
FLAG: JsonSchema = {"type": "boolean"}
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
    """A config key. `convert` reads its value, and editors check that against `schema`.

    The `description` appears in the manual, in `help` and in editors, so it is plain sentences
    without links. It says what happens if the key is left out, unless `default` does.
    """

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


def as_typed(value: Any) -> Any:
    """Leave a value as it is. This is the converter of a key that is read together with others."""
    return value


def convert_keys(entry: Any, declared: Mapping[str, Key]) -> dict[str, Any]:
    """Convert the value of each key of a config's mapping, and name the key in any error."""
    keys = named_keys(entry, declared)
    for name, value in keys.items():
        try:
            keys[name] = declared[name].convert(value)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    return keys


def schema_of(declared: Mapping[str, Key]) -> JsonSchema:
    """Return the JSON schema of a mapping that may have these keys, and no others."""
    properties = {
        name: {"description": key.description, **key.schema}
        | ({} if key.default is None else {"default": key.default})
        for name, key in declared.items()
    }
    return {"type": "object", "properties": properties, "additionalProperties": False}
