"""The config keys that all models share. The JSON schema and the key reference come from here."""

import os
import re
import unicodedata
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from rpscore.analyses.declaration import ANALYSES_KEY
from rpscore.analyses.precision import PRECISION_KEYS
from rpscore.claims.declaration import CLAIMS_KEY
from rpscore.config.measuring import MEASURE_KEY, MEASURE_SETTING_KEYS
from rpscore.config.points import read_points
from rpscore.errors import ConfigError
from rpscore.games.game_key import GAME_SCHEMA, read_games
from rpscore.keys import converters
from rpscore.keys.converters import (
    by_name,
    listed,
    number,
    or_formula,
    positive,
    signed,
    swept,
    swept_number,
    whole,
)
from rpscore.keys.key import (
    FLAG,
    NUMBER,
    RANGE,
    SIGNED_NUMBER,
    SWEPT_NUMBER,
    TEXT,
    Key,
    one_or_more,
)
from rpscore.measurements import MEASUREMENTS
from rpscore.measurements.extinction import CRITICAL_MOBILITY
from rpscore.models import MODELS
from rpscore.spaces.space import BOUNDARIES
from rpscore.spaces.space_keys import SPACE_KEYS
from rpscore.starts.start import DEFAULT_AMPLITUDE
from rpscore.starts.start_key import named_kinds, read_starts

MAX_SWEEPS = 500
ADDED_POINTS = "_points"  # ends the name of the table of the points that an analysis adds
# The keys that single models declare, such as `layout` and `dt`.
MODEL_KEYS = {name: key for model in MODELS.values() for name, key in model.keys.items()}
PARAMETER = swept_number(signed)  # converts each entry of the key `parameters`
# What a path must not hold: control characters, and the { } and <word> that Snakemake reserves.
_RESERVED = r"[{}\x00-\x1f\x7f]|<[a-z][a-z0-9_]*>"
_START_KINDS = ", ".join(f"`{kind}`" for kind in named_kinds())


def _read_densities(value: Any) -> dict[str, Any] | tuple:
    """Convert the key `densities`: numbers or formulas, in a list or by the species' names."""
    density = or_formula(number)
    return tuple(map(density, value)) if converters.is_list(value) else by_name(density)(value)


def _read_rate(value: Any) -> float:
    """Convert one value of an entry of the key `rates`, which must not be negative."""
    if (rate := signed(value)) < 0:
        raise ValueError(
            f"must not be negative, but is {rate:g}. Only a name in `parameters` may be negative"
        )
    return rate


def _read_results_path(value: Any) -> str:
    """Convert the key `results` to a normalised path, and refuse one that Snakemake cannot use."""
    path = os.path.expanduser(converters.path_text(value))
    if re.search(_RESERVED, path):
        raise ValueError(
            "the path cannot hold control characters, or {, } or a <word>, which Snakemake reserves"
        )
    return os.path.normpath(unicodedata.normalize("NFC", path))


class _Keys(BaseModel):
    """A checked set of config keys, which cannot be changed. Unknown keys are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _spell_keys(cls, given: Any) -> dict[str, Any]:
        """Give each key its declared spelling, since users may write `L` as `l`, for example."""
        return converters.named_keys(given, cls.model_fields)


class _SharedKeys(_Keys):
    """One sweep: the product of all the parameters that are given as a list or a range."""

    model: Any = Key.among(
        "model",
        MODELS,
        "The level of description to simulate, or a list of them to compare. `lattice` has"
        " individuals that react with their neighbours. `spde` solves stochastic partial"
        " differential equations (SPDE) for the densities, `drde` solves deterministic"
        " reaction-diffusion equations (DRDE), and `cgle` solves the complex Ginzburg-Landau"
        " equation (CGLE). Three models have no space: `well_mixed` samples the master equation,"
        " `sde` solves the stochastic differential equations that approximate it, and"
        " `rate_equations` describes an infinite population.",
        "lattice",
        swept,
    ).field()
    dim: Any = Key(
        "The number of dimensions of space: 1, 2 or 3.", swept_number(whole(1, 3)), SWEPT_NUMBER, 2
    ).field()
    L: Any = Key(
        "The number of sites along one side of the lattice, a whole number of at least 2. The"
        " system has N = L^dim sites, and a model without space takes N as its population size. On"
        " the lattice, give two of `L`, `D` and `epsilon`, from which the third follows.",
        swept_number(whole(2, 2**31), rounded=True),
        SWEPT_NUMBER,
    ).field()
    D: Any = Key(
        "The diffusion constant of the individuals, with the side of the system as the unit of"
        " length. It is D = epsilon ⟨δ²⟩ / (dim L²), where the mean squared length ⟨δ²⟩ of a bond"
        " is 1 on the square lattice. On the lattice, give two of `L`, `D` and `epsilon`. A field"
        " model needs `D`, or else the other two.",
        swept_number(number),
        SWEPT_NUMBER,
    ).field()
    epsilon: Any = Key(
        "The rate at which each site exchanges its content with a random neighbour, which sets the"
        " mobility. With 0, individuals do not move unless a reaction moves them. On the lattice,"
        " give two of `L`, `D` and `epsilon`. On a graph, `epsilon` is 0 by default.",
        swept_number(number),
        SWEPT_NUMBER,
    ).field()
    mu: Any = Key(
        "The rate of reproduction μ in the May-Leonard game, at which an individual tries to place"
        " its offspring on a neighbouring site, as in `A + 0 -> A + A`. A game of your own may use"
        " the name too. The default is 1.",
        swept_number(number),
        SWEPT_NUMBER,
    ).field()
    sigma: Any = Key(
        "The rate of selection σ in the May-Leonard game, at which an individual attacks a"
        " neighbouring site and removes any prey there, as in `A + B -> A + 0`. A game of your own"
        " may use the name too. The default is 1.",
        swept_number(number),
        SWEPT_NUMBER,
    ).field()
    time: Any = Key(
        "The duration of each simulation, in the unit of time in which the rates are given. It is"
        " a number, `N` for the number of sites, or a multiple such as `10N`. Every sweep needs"
        " this key.",
        swept(converters.duration),
        SWEPT_NUMBER,
    ).field()
    replicas: Any = Key(
        "The number of times that each grid point is simulated with different random numbers. A"
        " confidence interval needs two or more. A deterministic model runs only one replica,"
        " unless it starts from `noise`.",
        or_formula(whole(1, 10**7)),
        NUMBER,
        1,
    ).field()
    measure: Any = MEASURE_KEY.field()
    transient: Any = MEASURE_SETTING_KEYS["transient"].field()
    groups: Any = MEASURE_SETTING_KEYS["groups"].field()
    order: Any = MEASURE_SETTING_KEYS["order"].field()
    precision: Any = PRECISION_KEYS["precision"].field()
    budget: Any = PRECISION_KEYS["budget"].field()
    watch: tuple[str, ...] | None = Key(
        "The species whose loss counts as an extinction, as one name or a list of names. The first"
        " of them to be lost sets the extinction time. By default these are all the species that"
        " are present at the start.",
        listed(converters.name_text),
        one_or_more(TEXT),
    ).field()
    game: Any = Key(
        "The species and their reactions: the name of a bundled game, or the keys of a game of"
        " your own. The bundled games are `may_leonard`, `may_leonard_extended`, `lotka_volterra`,"
        " `lizard_spock`, and `cycle_3` to `cycle_15`. A list of games is swept.",
        read_games,
        GAME_SCHEMA,
        "may_leonard",
    ).field()
    rates: Any = Key(
        "The values of the game's named rates, as in `{hunting: 0.6, death: [0.1, 0.2]}`. Each is"
        " a number that is not negative or a formula, or a list or a range to sweep. In a bundled"
        " game, a name such as `sigma_A` sets a rate for one species alone. A rate that is left"
        " out keeps the game's default, and is refused if it has none.",
        by_name(swept_number(_read_rate)),
        {"type": "object", "additionalProperties": SWEPT_NUMBER},
    ).field()
    parameters: Any = Key(
        "Names of your own for use in formulas, as in `{p: [0.1, 0.5], M: 1e-4}`. Each is a number"
        " of either sign or a formula, or a list or a range to sweep. Each becomes a column of the"
        " table. By default there are none.",
        by_name(PARAMETER),
        {"type": "object", "additionalProperties": one_or_more(SIGNED_NUMBER, RANGE)},
    ).field()
    points: Any = Key(
        "Combinations of values to simulate, for when you do not want their full product. Give a"
        " list such as `[{L: 20, replicas: 512}, {L: 40, replicas: 64}]`, or a CSV file with a row"
        " for each point. `{simplex: [a, b, c], steps: 20}` gives all positive multiples of 1/20"
        " for a, b and c that add up to 1. Each point takes its other keys from the sweep, and is"
        " combined with every value of the sweep's lists and ranges.",
        read_points,
        {"type": ["array", "string", "object"]},
    ).field()
    boundary: Any = Key.among(
        "boundary",
        BOUNDARIES,
        "The boundary condition: `periodic`, or `closed` for walls that no bond and no flux"
        " crosses. A list of both is swept.",
        "periodic",
        swept,
    ).field()
    start: Any = Key(
        f"The initial condition: one of {_START_KINDS}, or a file or an array with the state of"
        " each site. A list of starts is swept. Options stand beside the `kind`, as in"
        " `{kind: disc, of: B, radius: 0.1}` or `{kind: single, at: random}`, and a `name` labels"
        " the start in the table. Beside a `file` or an `array`, `empty` and `species` say what"
        " its labels mean. The default is `cosine` for `drde`, `noise` for `cgle`, `local` for"
        " `rate_equations`, and `fixed_point` for the other models.",
        read_starts,
        {"type": ["string", "object", "array"]},
    ).field()
    densities: Any = Key(
        "The mean density of each species at the start, by name as in `{A: 0.2, B: 0.3}`, or as a"
        " list in the order of the species. A species that is left out is absent, and the"
        " remaining sites are empty. By default the densities are those of the fixed point at"
        " which all species coexist, or equal shares if the game has no such point.",
        _read_densities,
        {"type": ["object", "array"]},
    ).field()
    amplitude: Any = Key(
        "The size of the perturbation that the starts `cosine`, `noise` and `local` add to the"
        " uniform densities.",
        or_formula(number),
        NUMBER,
        DEFAULT_AMPLITUDE,
    ).field()
    frames: Any = Key(
        "The number of snapshots of the whole system to keep from each replica. The last is taken"
        " at `time`, and the others lie `frame_interval` apart before it. By default a run keeps"
        " as many as its measurements need, or one if nothing is measured.",
        or_formula(whole(0, 10**6)),
        NUMBER,
    ).field()
    frame_interval: Any = Key(
        "The time between two snapshots. If you give it without `frames`, the snapshots cover the"
        " whole run. By default it is a quarter of the period 2π/ω₀ of small oscillations about"
        " the fixed point, or less if the snapshots would not fit after `transient`. For"
        " `reaction_rates` and `density_profile`, they are by default spread evenly over that"
        " time.",
        or_formula(positive),
        NUMBER,
    ).field()
    samples: Any = Key(
        "The number of equal intervals of time at whose ends the mean densities are recorded. By"
        " default it is 64, or 256 in a model without space, and up to twice that in a costly run."
        " Measurements in time raise the default to what they need.",
        or_formula(whole(1, 10**6)),
        NUMBER,
    ).field()


if TYPE_CHECKING:
    SweepKeys = _SharedKeys
else:  # A sweep also takes the keys of spaces, and those that the models declare.
    SweepKeys = create_model(
        "SweepKeys",
        __base__=_SharedKeys,
        __doc__=_SharedKeys.__doc__,
        **{name: (Any, key.field()) for name, key in (SPACE_KEYS | MODEL_KEYS).items()},
    )


class ConfigKeys(_Keys):
    """An rpscore config."""

    title: str | None = Key(
        "A title for the study, which heads the report. It may be left out.", converters.text, TEXT
    ).field()
    source: str | None = Key(
        "The publication or the person whose claims the config tests, which the report names. It"
        " may be left out.",
        converters.text,
        TEXT,
    ).field()
    seed: int = Key(
        "The seed from which all random numbers follow, a whole number from 0 to 2^128. The same"
        " config and seed give the same results on any number of cores.",
        whole(0, 2**128),
        NUMBER,
        0,
    ).field()
    results: str = Key(
        "The folder into which all results are written. A relative path counts from the working"
        " directory, and not from the config.",
        _read_results_path,
        TEXT,
        "results",
    ).field()
    sweeps: Annotated[
        dict[str, SweepKeys],
        Field(
            description=f"The simulations to run: 1 to {MAX_SWEEPS} sweeps, each under a name of"
            " your choice and with the keys of a sweep. Each gets the table `tables/<name>.csv`,"
            " and a figure for each of its measurements."
        ),
    ]
    analyses: Any = ANALYSES_KEY.field()
    claims: Any = CLAIMS_KEY.field()
    paper: bool = Key(
        "Whether to draw the figures of the paper that rpscore reproduces, and to score its claims"
        " (`true` or `false`). This needs the sweeps of the bundled config `paper` or `quick`.",
        converters.flag,
        FLAG,
        False,
    ).field()
    job_seconds: float = Key(
        "The CPU time, in seconds, up to which cheap runs are gathered into one job. Jobs are made"
        " shorter if local cores would otherwise be idle.",
        positive,
        NUMBER,
        60,
    ).field()
    max_job_seconds: float = Key(
        "The longest wall time, in seconds, that a job may ask of a cluster. A run that needs"
        " longer goes on from its checkpoint in further jobs.",
        positive,
        NUMBER,
        86400,
    ).field()
    checkpoint_seconds: float = Key(
        "The wall time, in seconds, between two checkpoints of a run. An interrupted run resumes"
        " from its last checkpoint.",
        positive,
        NUMBER,
        300,
    ).field()
    max_memory_gb: float = Key(
        "The most memory, in gigabytes, that one job may need. A config with a larger job is"
        " refused before anything runs.",
        positive,
        NUMBER,
        256,
    ).field()

    @field_validator("sweeps", mode="before")
    @classmethod
    def _name_sweeps(cls, given: Any) -> dict[str, Any]:
        """Check the number of sweeps and their names, and return them by their normalised names."""
        if not isinstance(given, Mapping) or not 0 < len(given) <= MAX_SWEEPS:
            raise ValueError(
                f"expected 1 to {MAX_SWEEPS} sweeps, each a name with its keys below it"
            )
        names = [unicodedata.normalize("NFC", str(name)).strip() for name in given]
        _check_file_names(names, [])
        return dict(zip(names, given.values(), strict=True))

    @field_validator("analyses")
    @classmethod
    def _name_analyses(cls, analyses: dict[str, Any], checked: ValidationInfo) -> dict[str, Any]:
        """Check the number of analyses and their names, which name files as those of sweeps do."""
        if len(analyses) > MAX_SWEEPS:
            raise ValueError(f"expected up to {MAX_SWEEPS} analyses")
        names = [name.strip() for name in analyses]
        _check_file_names(list(checked.data.get("sweeps", ())), names)
        return dict(zip(names, analyses.values(), strict=True))


def _check_file_names(sweeps: list[str], analyses: list[str]) -> None:
    """Refuse a name of a sweep or an analysis that cannot name a file, or would replace one."""
    # What each file name is used for, in lower case, since some file systems ignore case.
    taken = {"scorecard": "the scorecard", "paper": "the paper's figures"}
    side_tables = [name for name, measurement in MEASUREMENTS.items() if measurement.side_table]
    for side in (*side_tables, CRITICAL_MOBILITY):
        taken |= {f"{name}_{side}".casefold(): f"a table of {name!r}" for name in sweeps}
    taken |= {f"{name}{ADDED_POINTS}".casefold(): f"a table of {name!r}" for name in analyses}
    for names, kind in ((sweeps, "a sweep"), (analyses, "an analysis")):
        for name in names:
            if not name or len(name.encode()) > 120 or re.search(rf"^\.|[/\\]|{_RESERVED}", name):
                raise ValueError(
                    f"{name!r} cannot name {kind}, whose files must stay inside the results folder:"
                    " a name has 1 to 120 bytes, no leading dot, no / or \\,"
                    " and no {, } or <word>, which Snakemake reserves"
                )
            if replaced := taken.get(name.casefold()):
                raise ValueError(f"{name!r} cannot name {kind}: its files would replace {replaced}")
            taken[name.casefold()] = f"those of {name!r}"


Keys = TypeVar("Keys", bound=_Keys)


def converted(key: str, value: Any) -> Any:
    """Check and convert the value of a single key of a sweep. A bad value raises `ValueError`."""
    (validator,) = SweepKeys.model_fields[key].metadata
    return validator.func(value)


def validated(schema: type[Keys], given: Any) -> Keys:
    """Check and convert the `given` keys against a schema, such as `SweepKeys`.

    The first mistake raises a `ConfigError` that names the key and says what is wrong with it.
    """
    try:
        return schema.model_validate(given)
    except ValidationError as errors:
        error = errors.errors()[0]
        cause = error["msg"].removeprefix("Value error, ")
        if error["type"] == "missing":
            cause = "this key is required"
        where = ".".join(map(str, error["loc"]))
        raise ConfigError(f"{where}: {cause}" if where else cause) from None
