"""The generated parts of docs/reference/measurements.md: an entry for every measurement."""

from manual.markdown import links_to_entries, paragraphs, table
from rpscore.measurements import MEASUREMENTS
from rpscore.measurements.declaration import SPECIES, Measurement, Topic
from rpscore.measurements.extinction import CRITICAL_MOBILITY
from rpscore.models import MODELS


def _result(measurement: Measurement) -> str:
    """Say whether a measurement gives columns of the table or a curve, and in which unit."""
    axis, by_species = measurement.axis, f"`{measurement.name}_<species>`"
    if axis is None:
        result = "one number"
    elif axis == SPECIES and measurement.overall:
        result = f"one number for all species together, and one for each, in {by_species}"
    elif axis == SPECIES:
        result = f"a number for each species, in {by_species}"
    elif axis.units is None:
        result = f"a number for each {axis.name.replace('_', ' ')}"
    else:
        result = f"a curve over `{axis.name}`" + (" for each species" * measurement.per_species)
    return result if measurement.units == "1" else f"{result} (unit: {measurement.units})"


def _suitable_models(measurement: Measurement) -> str:
    """Say to which models, and in which dimensions, a measurement applies."""
    models = measurement.models
    text = "all" if len(models) == len(MODELS) else ", ".join(f"`{name}`" for name in models)
    dims = " or ".join(f"{dim}D" for dim in measurement.dims)
    return text if len(measurement.dims) == 3 else f"{text}, in {dims}"


def _entry(measurement: Measurement) -> str:
    """Format a measurement as a heading with its definition, its limits and its models."""
    return paragraphs(
        f"### `{measurement.name}`",
        f"{measurement.method} {measurement.limits}".strip(),
        f"- **Result:** {_result(measurement)}\n- **Models:** {_suitable_models(measurement)}",
    )


def parts() -> dict[str, str]:
    """Return the text of each generated part of the page, by the name in its mark."""
    by_topic = {
        topic.name.lower(): [one for one in MEASUREMENTS.values() if one.topic is topic]
        for topic in Topic
    }
    index = [
        [topic, links_to_entries(one.name for one in measurements)]
        for topic, measurements in by_topic.items()
    ]
    index.append(["a whole sweep", links_to_entries([CRITICAL_MOBILITY])])
    return {"index": table(["topic", "measurements"], index)} | {
        topic: paragraphs(*map(_entry, measurements)) for topic, measurements in by_topic.items()
    }
