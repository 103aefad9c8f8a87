"""The generated parts of docs/reference/config.md: the entry of every key, and the limits."""

from collections.abc import Iterable
from typing import NamedTuple

from manual.markdown import link_to_heading, links_to_entries, paragraphs, table
from rpscore.analyses.declaration import ANALYSIS_KEYS
from rpscore.claims.declaration import CLAIM_KEYS
from rpscore.config import reading
from rpscore.config.key_reference import DocumentedKey, documented_keys
from rpscore.config.schema import MAX_SWEEPS, MODEL_KEYS, ConfigKeys, SweepKeys
from rpscore.formats import file_options
from rpscore.formats.file_format import MAX_TEXT_BYTES
from rpscore.formats.nodes import MAX_EDGES
from rpscore.formulas import formula
from rpscore.formulas.rate_formulas import MAX_RADIUS
from rpscore.games.game_key import GAME_KEYS
from rpscore.games.peak_rates import MAX_RATE_VALUES
from rpscore.games.rules import MAX_REACTIONS, MAX_SPECIES
from rpscore.games.schedules import MAX_PHASES, MAX_SWITCHES
from rpscore.keys.converters import MAX_POINTS
from rpscore.models.lattice.limits import MAX_RADII, MAX_SITES, MAX_TABULATED_PLACES
from rpscore.sweep.batches import MAX_RUNS


class _Topic(NamedTuple):
    """A section of the keys of a sweep."""

    heading: str
    guides: str  # a sentence that links to the pages which show these keys in use
    keys: list[str]


_TOPICS = [
    _Topic(
        "The model and the game",
        "See [the models](../explanation/models.md) and [how to write down a"
        " game](../how_to/games.md).",
        ["model", "game", "rates", "mu", "sigma"],
    ),
    _Topic(
        "Size and mobility",
        "Other papers define the mobility differently: see [their"
        " conventions](../how_to/conventions.md).",
        ["L", "dim", "D", "epsilon"],
    ),
    _Topic(
        "Duration and replicas",
        "See [how to reach a precision](../how_to/thresholds.md).",
        ["time", "replicas", "precision", "budget"],
    ),
    _Topic(
        "Your own parameters",
        "See [how to choose what to sweep](../how_to/sweeps.md).",
        ["parameters", "points"],
    ),
    _Topic(
        "The initial condition",
        "See [how to prepare a start](../how_to/starts.md), which shows each kind.",
        ["start", "densities", "amplitude"],
    ),
    _Topic(
        "Lattices and graphs",
        "See [how to change the space](../how_to/spaces.md).",
        [
            "boundary",
            "shape",
            "neighbours",
            "capacity",
            "graph",
            "rewired",
            "long_range",
            "removed",
        ],
    ),
    _Topic(
        "Rates that vary",
        "See [how to vary a rate in space or in time](../how_to/rates.md).",
        ["maps", "schedules"],
    ),
    _Topic(
        "What is measured",
        "See [how to measure](../how_to/measure.md), and [the list of"
        " measurements](measurements.md).",
        ["measure", "transient", "groups", "order", "watch"],
    ),
    _Topic(
        "What is recorded",
        "See [what a stored run holds](results.md).",
        ["frames", "frame_interval", "samples"],
    ),
    _Topic(
        "Numerical methods",
        "You rarely need these keys. See [why the lattice is fast](../explanation/speed.md), and"
        " [how the fields are solved](../explanation/models.md).",
        list(MODEL_KEYS),
    ),
]
_FILE_KEYS_BY_CONTENT = {
    "a `graph`": file_options.GRAPH_OPTIONS,
    "a `matrix` or `payoffs`": file_options.MATRIX_OPTIONS,
    "a `start`, one of the `maps`, or the `removed` sites": file_options.GRID_OPTIONS,
    "`points`": file_options.TABLE_OPTIONS,
}
_LIMITS = {
    "the size of a config file, in bytes": reading.MAX_BYTES,
    "the levels of nesting in a config": reading.MAX_DEPTH,
    "the keys and values of a config, with YAML's aliases expanded": reading.MAX_VALUES,
    "the characters of a formula": formula.MAX_LENGTH,
    "the levels of nesting in a formula": formula.MAX_DEPTH,
    "the size of a text file that a key names, in bytes once unpacked": MAX_TEXT_BYTES,
    "the sweeps of a config, and likewise its analyses": MAX_SWEEPS,
    "the grid points": MAX_POINTS,
    "the stored runs, each of which is a batch of replicas": MAX_RUNS,
    "the sites of a plain lattice": MAX_SITES - 1,
    "the places for individuals, on [other spaces](../how_to/spaces.md) or with rules that look"
    " beyond two neighbouring sites": MAX_TABULATED_PLACES,
    "the edges of a graph": MAX_EDGES,
    "the species of a game": MAX_SPECIES,
    "the reactions of a game": MAX_REACTIONS,
    "a radius, in sites": MAX_RADIUS,
    "the different radii in a game": MAX_RADII,
    "the values of one rate: its sites times its possible counts of neighbours": MAX_RATE_VALUES,
    "the combinations of the schedules' values": MAX_PHASES,
    "the steps of the schedules in a run": MAX_SWITCHES,
}


def _entry(key: DocumentedKey, heading_level: int) -> str:
    """Format a key as a heading with its description, and say whether it has a default."""
    sentences = [key.description]
    if key.is_swept_number:
        sentences.append("A list or a range is swept.")
    if key.is_required:
        sentences.append("This key is required.")
    if key.default is not None:
        sentences.append(f"The default is `{str(key.default).lower()}`.")
    return paragraphs(f"{'#' * heading_level} `{key.name}`", " ".join(sentences))


def _entries(keys: Iterable[DocumentedKey], heading_level: int = 3) -> str:
    """Format keys one after another, each under its own heading."""
    return paragraphs(*(_entry(key, heading_level) for key in keys))


def _sweep_sections() -> str:
    """Format the keys of a sweep by topic, and refuse to leave any out."""
    keys = {key.name: key for key in documented_keys(SweepKeys)}
    sections = [
        paragraphs(f"### {heading}", guides, _entries(map(keys.pop, names), heading_level=4))
        for heading, guides, names in _TOPICS
    ]
    if keys:
        raise ValueError(f"add {', '.join(keys)} to one of the topics in {__name__}")
    return paragraphs(*sections)


def parts() -> dict[str, str]:
    """Return the text of each generated part of the page, by the name in its mark."""
    index = (
        [link_to_heading(topic.heading, topic.heading), links_to_entries(topic.keys)]
        for topic in _TOPICS
    )
    files = (
        [content, ", ".join(f"`{name}`" for name in names)]
        for content, names in _FILE_KEYS_BY_CONTENT.items()
    )
    limits = ([what, f"{most:,}"] for what, most in _LIMITS.items())
    return {
        "top-level keys": _entries(documented_keys(ConfigKeys)),
        "index of a sweep": table(["topic", "keys"], index),
        "keys of a sweep": _sweep_sections(),
        "keys of a game": _entries(documented_keys(GAME_KEYS)),
        "keys of an analysis": _entries(documented_keys(ANALYSIS_KEYS)),
        "keys of a claim": _entries(documented_keys(CLAIM_KEYS)),
        "keys of a file": paragraphs(
            table(["the file holds", "it takes the keys"], files),
            _entries(documented_keys(file_options.FILE_KEYS)),
        ),
        "limits": table(["what is limited", "at most"], limits),
    }
