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
from rpscore.claims.claimed_rows import is_of_analysis
from rpscore.formats.sheets import is_number
from rpscore.paper.claims import SOURCE
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.folder import Folder
from rpscore.sweep.plan import Plan
from rpscore.tables.csv_files import read_cells, text_columns

_MAX_ROWS = 200
_ONE_PANEL = 1450  # a figure that is wider than so many pixels has several panels
_THUMBNAIL = 480, 300
_LIBRARIES = ("snakemake", "numpy", "scipy", "numba", "xarray", "zarr", "matplotlib")


class Section(NamedTuple):
    """The figures and tables that the report shows of one sweep or analysis, or of the paper."""

    title: str
    figures: dict[Path, str]  # with their captions
    tables: list[Path]

    @property
    def picture(self) -> Path | None:
        """The figure that best shows what was simulated: the snapshots, or else the first one."""
        stills = [path for path in self.figures if path.suffix == ".png"]
        return next(
            (path for path in stills if path.stem.endswith("snapshots")), next(iter(stills), None)
        )

    @property
    def index_figure(self) -> Path | None:
        """The figure for the index: the main one, or a picture if there is only one grid point."""
        has_several_points = any(len(_table(path)["rows"]) > 1 for path in self.tables)
        return next(iter(self.figures), None) if has_several_points else self.picture


class Provenance(NamedTuple):
    """What the report says of where its results come from: the config, its seed and its runs."""

    points: int
    runs: list[str]  # the runs' identities, in the order in which their jobs stored them
    seed: int
    config: str
    title: str | None
    source: str | None


def provenance_of(plan: Plan) -> Provenance:
    """Collect what the report says of its results' origin, including the config as YAML."""
    runs = [run.batch.identity for job in plan.jobs.values() for run in job.runs]
    options: dict[str, Any] = {
        "sort_keys": False,
        "allow_unicode": True,
        "default_flow_style": None,
    }
    config = yaml.dump(plan.config, Dumper=_AsTyped, **options)
    source = plan.keys.source or (SOURCE if plan.keys.paper else None)
    return Provenance(plan.points, runs, plan.keys.seed, config, plan.keys.title, source)


def _data_url(path: Path) -> str:
    """Encode a PNG or WebM file as a data URL, so that the page needs no other files."""
    kind = "video/webm" if path.suffix == ".webm" else "image/png"
    return f"data:{kind};base64,{base64.b64encode(path.read_bytes()).decode()}"


def _thumbnail(path: Path) -> str:
    """Shrink an image to a small JPEG, and encode it as a data URL for the page's index."""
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
    """Read a CSV cell as a number, or as NaN if it is empty or holds text."""
    return float(cell) if is_number(cell) else math.nan


def _cell(row: dict[str, str], name: str, text_names: set[str]) -> tuple[str, str]:
    """Format the cell `name` of a CSV row for the page, as the texts of its value and its interval.

    A measured value is rounded to suit its interval. The columns in `text_names` are never rounded.
    """
    value = _number(row[name])
    if f"{name}_low" not in row:
        is_text = math.isnan(value) or row[name].isdecimal() or name in text_names
        return row[name] if is_text else short(value), ""
    if math.isnan(value):
        return "–", ""
    return to_interval(value, _number(row[f"{name}_low"]), _number(row[f"{name}_high"]))


def _table(path: Path) -> dict[str, Any]:
    """Read a CSV table, and format its first rows for the page's template.

    Empty columns are dropped. Parameters that are the same in all rows are listed once, under
    "shared". "more" counts the rows that are not shown.
    """
    header, lines = read_cells(path)
    text_names = {*text_columns(header), "graph"}
    names = [name for name in header if not name.endswith(("_low", "_high"))]
    filled = [
        name for name in names if f"{name}_low" in header or any(line[name] for line in lines)
    ]
    constant = [
        name
        for name in filled
        if f"{name}_low" not in header
        and len({line[name] for line in lines}) == 1
        and not (is_of_analysis(header) and len(lines) == 1)
    ]
    return {
        "columns": [name for name in filled if name not in constant],
        "shared": {name: _cell(lines[0], name, text_names)[0] for name in constant},
        "rows": [
            {name: _cell(line, name, text_names) for name in names} for line in lines[:_MAX_ROWS]
        ],
        "more": max(0, len(lines) - _MAX_ROWS),
    }


def render(
    folder: Folder,
    provenance: Provenance,
    scorecard: Path | None,
    paper: Section | None,
    analyses: list[Section],
    sweeps: list[Section],
) -> str:
    """Return the HTML of the whole report, with its figures, movies and tables embedded.

    `scorecard` is the path of the table of claims, if there is one. The stored runs in `folder`
    give the CPU time and the versions that simulated them.
    """
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "embedded": _data_url,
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
        opening=next(
            (section for section in (paper, *analyses, *sweeps) if section and section.picture),
            None,
        ),
        title=provenance.title or "rpscore report",
        source=provenance.source,
        scorecard=scorecard,
        paper=paper,
        analyses=analyses,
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
    """A YAML writer that shows a config as the user typed it.

    Numbers get no quotes although they were read as text, and unknown objects are written as text.
    """

    yaml_implicit_resolvers: dict = {}  # noqa: RUF012


_AsTyped.add_multi_representer(dict, yaml.SafeDumper.represent_dict)
for _kind in (int, float, bool, None):
    _AsTyped.add_representer(_kind, lambda dumper, value: dumper.represent_str(str(value)))
