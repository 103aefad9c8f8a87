"""Writes the parts of the manual that come from declarations in the code: `make reference`."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

from pydantic import BaseModel

from rpscore._files import bundled
from rpscore.config.key_reference import documented_keys
from rpscore.config.schema import ConfigKeys, SweepKeys
from rpscore.measurements import MEASUREMENTS
from rpscore.measurements.declaration import Measurement, Topic
from rpscore.models import MODELS


def markdown_table(header: list[str], lines: Iterable[list[str]]) -> str:
    """Format a header and rows of cells as a Markdown table, without a newline at its end."""
    rule = ["---"] * len(header)
    escaped = ([cell.replace("|", "\\|") for cell in cells] for cells in (header, rule, *lines))
    return "\n".join(f"| {' | '.join(cells)} |" for cells in escaped)


def _key_table(keys: type[BaseModel]) -> str:
    """Return the manual's table of these config keys, with the default and the meaning of each."""
    lines = []
    for key in documented_keys(keys):
        default = "" if key.default is None else f"`{key.default}`".lower()
        lines.append([f"`{key.name}`", "required" if key.is_required else default, key.description])
    return markdown_table(["key", "default", "meaning"], lines)


def _suitable_runs(measurement: Measurement) -> str:
    """Say for the manual to which models, and in which dimensions, a measurement applies."""
    models = measurement.models
    text = "all" if len(models) == len(MODELS) else ", ".join(f"`{name}`" for name in models)
    dims = " or ".join(f"{dim}D" for dim in measurement.dims)
    return text if len(measurement.dims) == 3 else f"{text}, in {dims}"


def _measurement_table(topic: Topic) -> str:
    """Return the manual's table of the measurements that belong to one topic."""
    lines = [
        [
            f"`{measurement.name}`",
            measurement.method,
            measurement.limits,
            _suitable_runs(measurement),
        ]
        for measurement in MEASUREMENTS.values()
        if measurement.topic is topic
    ]
    return markdown_table(["name", "what it is", "limits", "models"], lines)


def _with_tables(page: Path, first_heading: str, tables: Iterable[str]) -> str:
    """Return a Markdown page's text, with some of its tables replaced in order by the new `tables`.

    A table is replaced if its header starts with `first_heading`, which is a regular expression.
    """
    remaining = iter(tables)
    old_table = rf"(?m)^\| {first_heading} \|.*(\n\|.*)*"
    return re.sub(old_table, lambda _: next(remaining), page.read_text("utf-8"))


def _json_schema() -> str:
    """Return the JSON schema of a config file, for editors. Defaults of None are left out."""
    schema = ConfigKeys.model_json_schema()
    for keys in (schema, schema["$defs"]["SweepKeys"]):
        for key in keys["properties"].values():
            if key.get("default", "") is None:
                del key["default"]
    return json.dumps(schema, indent=2, ensure_ascii=False) + "\n"


def generated() -> dict[Path, str]:
    """Return the up-to-date text of each file of the manual that is generated from the code."""
    keys, measurements = (
        bundled("docs", "reference", f"{n}.md") for n in ("config", "measurements")
    )
    return {
        keys: _with_tables(
            keys, r"key \| default", [_key_table(ConfigKeys), _key_table(SweepKeys)]
        ),
        measurements: _with_tables(measurements, "name", map(_measurement_table, Topic)),
        bundled("config", "schema.json"): _json_schema(),
    }


if __name__ == "__main__":
    for path, content in generated().items():
        path.write_text(content, "utf-8")
