"""Every config key, with its meaning and default. The JSON schema and the key reference are generated from here."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError, field_validator, model_validator

from rpscore.engines import MODELS
from rpscore.errors import ConfigError
from rpscore.estimators import MEASUREMENTS, SIDE_TABLES
from rpscore.model import games, start
from rpscore.model.rules import Rules, parse_rules
from rpscore.sweep import values
from rpscore.sweep.values import choice, listed, number, swept, whole

MAX_SWEEPS = 500
_RESERVED = r"[{}\x00-\x1f\x7f]|<[a-z][a-z0-9_]*>"
_NUMBER = {"type": ["number", "string"], "minimum": 0}
_RANGE = {
    "type": "object",
    "properties": {"from": _NUMBER, "to": _NUMBER, "points": _NUMBER, "spacing": {"enum": ["linear", "log"]}},
    "required": ["from", "to", "points"],
    "additionalProperties": False,
}
_TEXTS = {"type": "array", "items": {"type": "string"}}
_GAME = {"type": "object", "properties": {"species": _TEXTS, "reactions": _TEXTS}, "additionalProperties": False}


def _one_or_more(item: dict, *others: dict) -> dict:
    return {"anyOf": [item, {"type": "array", "items": item, "minItems": 1}, *others]}


_AXIS = _one_or_more(_NUMBER, _RANGE)


def _key(convert: Callable[[Any], Any], schema: dict, description: str, default: Any = None) -> Any:
    """A field that `convert` reads, and that editors check against `schema`."""
    field = Field(default, description=description, json_schema_extra=schema, validate_default=default is not None)
    field.metadata.append(PlainValidator(convert))
    return field


def _choice(kind: str, options: Iterable[str], description: str, default: Any = None, many: Any = None) -> Any:
    schema, convert = {"enum": list(options)}, choice(kind, options)
    return _key(many(convert) if many else convert, _one_or_more(schema) if many else schema, description, default)


def _game(value: Any) -> Rules:
    if not isinstance(value, Mapping):
        return games.bundled_rules(choice("game", games.NAMES)(value))
    keys = values.named_keys(value, ["species", "reactions"])
    for key in ("species", "reactions"):
        if not values.is_list(keys.get(key)) or not len(keys[key]):
            raise ValueError(f"a game of your own needs a list of {key}")
    for reaction in keys["reactions"]:
        if not isinstance(reaction, str):
            raise ValueError(f"the reaction {str(reaction)[:80]!r} is not text like 'A + B -> A + 0 at 1'")
    return parse_rules([values.text(name) for name in keys["species"]], keys["reactions"])


def _by_name(convert: Callable[[Any], Any]) -> Callable[[Any], dict[str, Any]]:
    def convert_all(given: Any) -> dict[str, Any]:
        if not isinstance(given, Mapping):
            raise ValueError(f"expected names with values, found {values.shown(given)}")
        found = {}
        for name, value in given.items():
            try:
                found[str(name)] = convert(value)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return found

    return convert_all


def _densities(value: Any) -> dict[str, float] | tuple[float, ...]:
    return tuple(map(number, value)) if values.is_list(value) else _by_name(number)(value)


def _start(value: Any) -> str | np.ndarray:
    if values.is_list(value):
        return np.asarray(value)
    name = os.fspath(value) if isinstance(value, os.PathLike) else values.text(value)
    return name if name.lower().endswith(".npy") else choice("start", [*start.KINDS, "<file>.npy"])(name)


def _results(value: Any) -> str:
    path = os.path.expanduser(os.fspath(value) if isinstance(value, os.PathLike) else values.text(value))
    if re.search(_RESERVED, path):
        raise ValueError("the path cannot hold control characters, or {, } or a <word>, which Snakemake reserves")
    return os.path.normpath(unicodedata.normalize("NFC", path))


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _spell_keys(cls, given: Any) -> dict[str, Any]:
        return values.named_keys(given, cls.model_fields)


class SweepKeys(_Keys):
    """One sweep: the product of all the parameters that are given as a list or a range."""

    model: Any = _choice("model", MODELS, "The description to simulate, or a list of them.", "lattice", swept)
    dim: Any = _key(swept(whole(1, 3)), _AXIS, "Dimensions of space: 1, 2 or 3.", 2)
    L: Any = _key(swept(whole(2, 2**31), True), _AXIS, "Sites along a side. The population size is N = L^dim.")
    D: Any = _key(swept(number), _AXIS, "Diffusion constant, epsilon / (dim L²). Give two of D, epsilon and L.")
    epsilon: Any = _key(swept(number), _AXIS, "Rate of exchange between neighbours.")
    mu: Any = _key(swept(number), _AXIS, "Rate of reproduction; 1 if not given.")
    sigma: Any = _key(swept(number), _AXIS, "Rate of selection; 1 if not given.")
    time: Any = _key(swept(values.duration), _AXIS, "Length of a run: a number, N, or a multiple such as 10N.", ...)
    replicas: int = _key(whole(1, 10**7), _NUMBER, "Independent runs of each point. An interval needs two or more.", 1)
    measure: tuple[str, ...] = _choice("measurement", MEASUREMENTS, "What to measure.", None, listed)
    game: Any = _key(
        _game, {"anyOf": [{"enum": games.NAMES}, _GAME]}, "A bundled game, or `species` and `reactions`.", "may_leonard"
    )
    rates: Any = _key(
        _by_name(swept(number)),
        {"type": "object", "additionalProperties": _AXIS},
        "A value, list or range for each named rate of the game.",
    )
    boundary: Any = _choice(
        "boundary", ["periodic", "closed"], "The edges of space, or a list of both.", "periodic", swept
    )
    start: Any = _key(
        _start,
        {"type": "string"},
        "The starting state: fixed_point, cosine, noise, local, or a .npy file. The default depends on the model.",
    )
    densities: Any = _key(
        _densities,
        {"type": ["object", "array"]},
        "Mean starting density of each species, by name or in order. By default the fixed point, or equal shares.",
    )
    amplitude: float = _key(number, _NUMBER, "Size of the cosine, noise or local perturbation.", 0.01)
    frames: int | None = _key(
        whole(0, 10**6), _NUMBER, "Snapshots kept, the last at `time`. By default, what the measurements need."
    )
    frame_interval: float | None = _key(
        values.positive,
        _NUMBER,
        "Time between snapshots; by default a quarter of 2π/ω₀. Without `frames`, they cover the whole run.",
    )
    samples: int | None = _key(
        whole(1, 10**6), _NUMBER, "Intervals at which mean densities are recorded: 64 by default, 256 without space."
    )
    grid: Any = _key(
        swept(whole(4, 2**26), True), _AXIS, "Cells along a side of a field. The default resolves the waves."
    )
    dt: Any = _key(swept(values.positive), _AXIS, "Time step of a field or of `sde`, shortened to divide `time`.")
    layout: str = _choice(
        "layout",
        ["auto", "replicas", "tiles", "scalar"],
        "The lattice kernel: auto, replicas, tiles or scalar.",
        "auto",
    )
    tile: int | None = _key(whole(3, 2**31), _NUMBER, "Smallest side of a tile: 64, 16 or 8 in 1, 2 or 3 dimensions.")
    streams: int | None = _key(
        whole(1, 512), _NUMBER, "Independent parts of a batch of lanes: 1 is fastest, more give tighter intervals."
    )


class ConfigKeys(_Keys):
    """An rpscore config."""

    seed: int = _key(whole(0, 2**128), _NUMBER, "All random numbers follow from this.", 0)
    results: str = _key(_results, {"type": "string"}, "The output folder, from the working directory.", "results")
    sweeps: Annotated[dict[str, SweepKeys], Field(description="The sweeps, by name.")]
    paper: bool = _key(values.flag, {"type": "boolean"}, "Also draw the paper's figures and score its claims.", False)
    job_seconds: float = _key(values.positive, _NUMBER, "Cheap runs share a job up to about this CPU time.", 60)
    checkpoint_seconds: float = _key(values.positive, _NUMBER, "Wall time between checkpoints of a run.", 300)
    max_memory_gb: float = _key(values.positive, _NUMBER, "A job that would need more memory is refused.", 256)

    @field_validator("sweeps", mode="before")
    @classmethod
    def _name_sweeps(cls, given: Any) -> dict[str, Any]:
        if not isinstance(given, Mapping) or not 0 < len(given) <= MAX_SWEEPS:
            raise ValueError(f"expected 1 to {MAX_SWEEPS} sweeps, each a name with its keys below it")
        names = [unicodedata.normalize("NFC", str(name)).strip() for name in given]
        taken = {"scorecard": "the scorecard", "paper": "the paper's figures"}
        taken |= {f"{name}_{table}".casefold(): f"a table of {name!r}" for name in names for table in SIDE_TABLES}
        for name in names:
            if not name or len(name.encode()) > 120 or re.search(rf"^\.|[/\\]|{_RESERVED}", name):
                raise ValueError(
                    f"{name!r} cannot name a sweep, whose files must stay inside the results folder:"
                    " a name has 1 to 120 bytes, no leading dot, no / or \\,"
                    " and no {, } or <word>, which Snakemake reserves"
                )
            if name.casefold() in taken:
                raise ValueError(f"{name!r} cannot name a sweep: its files would replace {taken[name.casefold()]}")
            taken[name.casefold()] = f"those of {name!r}"
        return dict(zip(names, given.values(), strict=True))


Keys = TypeVar("Keys", bound=_Keys)


def validated(schema: type[Keys], given: Any) -> Keys:
    """The first mistake becomes one message that says where and what."""
    try:
        return schema.model_validate(given)
    except ValidationError as errors:
        error = errors.errors()[0]
        cause = "this key is required" if error["type"] == "missing" else error["msg"].removeprefix("Value error, ")
        where = ".".join(map(str, error["loc"]))
        raise ConfigError(f"{where}: {cause}" if where else cause) from None
