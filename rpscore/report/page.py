"""Fills the report's template. Everything is embedded, so the page can be sent on its own."""

import base64
import io
import math
import platform
from datetime import timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import yaml
from PIL import Image

from rpscore._rounding import short, to_interval
from rpscore._version import __version__
from rpscore.formats.sheets import is_number
from rpscore.paper.claims import SOURCE
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.folder import Folder
from rpscore.sweep.plan import Plan
from rpscore.tables.csv_files import read_cells, text_columns

_MOST_ROWS = 200
_ONE_PANEL = 1450  # pixels
_THUMBNAIL = 480, 300
_LIBRARIES = ("snakemake", "numpy", "scipy", "numba", "xarray", "zarr", "matplotlib")


class Section(NamedTuple):
    """What the report shows of a sweep, or of the paper."""

    title: str
    figures: dict[Path, str]  # with their captions
    tables: list[Path]

    @property
    def picture(self) -> Path | None:
        """The figure that shows at a glance what was simulated."""
        stills = [path for path in self.figures if path.suffix == ".png"]
        return next(
            (path for path in stills if path.stem.endswith("snapshots")), next(iter(stills), None)
        )

    @property
    def emblem(self) -> Path | None:
        """For the index: the main figure, unless that would be of a single point."""
        has_several_points = any(len(_table(path)["rows"]) > 1 for path in self.tables)
        return next(iter(self.figures), None) if has_several_points else self.picture


class Provenance(NamedTuple):
    """What the report says of a plan."""

    points: int
    runs: list[str]  # in the order of their jobs, which is that of their packs
    seed: int
    config: str
    title: str | None
    source: str | None


def provenance_of(plan: Plan) -> Provenance:
    """With its config as it was typed."""
    runs = [run.batch.identity for job in plan.jobs.values() for run in job.runs]
    options: dict[str, Any] = {
        "sort_keys": False,
        "allow_unicode": True,
        "default_flow_style": None,
    }
    config = yaml.dump(plan.config, Dumper=_AsTyped, **options)
    source = plan.keys.source or (SOURCE if plan.keys.paper else None)
    return Provenance(plan.points, runs, plan.keys.seed, config, plan.keys.title, source)


def _embedded(path: Path) -> str:
    kind = "video/webm" if path.suffix == ".webm" else "image/png"
    return f"data:{kind};base64,{base64.b64encode(path.read_bytes()).decode()}"


def _thumbnail(path: Path) -> str:
    with Image.open(path) as image:
        image.thumbnail(_THUMBNAIL, Image.Resampling.LANCZOS)
        image.convert("RGB").save(buffer := io.BytesIO(), "jpeg", quality=85)
    return f"data:image/jpeg;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _is_wide(path: Path) -> bool:
    """Whether a figure has several panels side by side."""
    if path.suffix != ".png":
        return False
    with Image.open(path) as image:
        return image.width > _ONE_PANEL or image.width > 2 * image.height


def _number(cell: str) -> float:
    return float(cell) if is_number(cell) else math.nan


def _cell(row: dict[str, str], name: str, of_text: set[str]) -> tuple[str, str]:
    """The text of a cell, and that of its interval. The columns `of_text` are never rounded."""
    value = _number(row[name])
    if f"{name}_low" not in row:
        is_text = math.isnan(value) or row[name].isdecimal() or name in of_text
        return row[name] if is_text else short(value), ""
    if math.isnan(value):
        return "–", ""
    return to_interval(value, _number(row[f"{name}_low"]), _number(row[f"{name}_high"]))


def _table(path: Path) -> dict[str, Any]:
    """The first rows. What is the same in all of them, and not measured, is listed apart."""
    header, lines = read_cells(path)
    of_text = {*text_columns(header), "graph"}
    names = [name for name in header if not name.endswith(("_low", "_high"))]
    given = [name for name in names if f"{name}_low" in header or any(line[name] for line in lines)]
    alike = [
        name
        for name in given
        if f"{name}_low" not in header and len({line[name] for line in lines}) == 1
    ]
    return {
        "columns": [name for name in given if name not in alike],
        "shared": {name: _cell(lines[0], name, of_text)[0] for name in alike},
        "rows": [
            {name: _cell(line, name, of_text) for name in names} for line in lines[:_MOST_ROWS]
        ],
        "more": max(0, len(lines) - _MOST_ROWS),
    }


def render(
    folder: Folder,
    provenance: Provenance,
    scorecard: Path | None,
    paper: Section | None,
    sweeps: list[Section],
) -> str:
    """The whole page."""
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "embedded": _embedded,
        "thumbnail": _thumbnail,
        "is_wide": _is_wide,
        "table": _table,
    }
    finished_runs, cpu_seconds, simulated_by = FinishedRuns(folder), 0.0, set()
    for identity in provenance.runs:
        attrs = finished_runs.open(identity).attrs
        cpu_seconds += attrs["cpu_seconds"]
        simulated_by.add(attrs["code_version"])
    versions = {"rpscore": __version__, "Python": platform.python_version()}
    versions |= {library: version(library) for library in _LIBRARIES}
    return environment.get_template("report.html").render(
        opening=next((own for own in (paper, *sweeps) if own and own.picture), None),
        title=provenance.title or "rpscore report",
        source=provenance.source,
        scorecard=scorecard,
        paper=paper,
        sweeps=sweeps,
        points=provenance.points,
        runs=len(provenance.runs),
        cpu_time=timedelta(seconds=round(cpu_seconds)),
        simulated_by=sorted(simulated_by),
        seed=provenance.seed,
        versions=versions,
        config=provenance.config,
    )


class _AsTyped(yaml.SafeDumper):
    """Writes numbers without quotes though they were read as text, and unknown objects as text."""

    yaml_implicit_resolvers: dict = {}  # noqa: RUF012


_AsTyped.add_multi_representer(dict, yaml.SafeDumper.represent_dict)
for _kind in (int, float, bool, None):
    _AsTyped.add_representer(_kind, lambda dumper, value: dumper.represent_str(str(value)))  # type: ignore[arg-type]
