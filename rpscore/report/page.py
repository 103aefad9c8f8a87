"""Fills the report's template. Everything is embedded, so the page can be sent on its own."""

import platform
from datetime import timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import yaml

from rpscore._disk import read_bytes
from rpscore._version import __version__
from rpscore.methods.document import Paragraph
from rpscore.paper.claims import SOURCE
from rpscore.report.media import as_base64, compact_figure, movies_within, packed_json
from rpscore.report.scripts import page_scripts, security_policy, style_sheet
from rpscore.report.tables import scorecard_of, table_of
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.folder import Folder
from rpscore.sweep.plan import Plan

_LIBRARIES = ("snakemake", "numpy", "scipy", "numba", "xarray", "zarr", "matplotlib")
_WITHOUT_CHART = ".space_time.png", ".filaments.png"  # no chart of the page replaces these figures
_BYTES_WITH_MOVIES = 7.7e6  # movies are embedded for as long as the page stays smaller than this
_ROWS_OF_ANSWERS, _ROWS_OF_POINTS = 50, 10  # on one page of a table


class Section(NamedTuple):
    """The figures and tables that the report shows of one sweep or analysis, or of the paper."""

    title: str
    figures: dict[Path, str]  # with their captions
    tables: list[Path]  # for a sweep, the first has a row for each grid point
    explorer: Path | None = None  # the file with a sweep's charts, snapshots and time series

    @property
    def stills(self) -> list[Path]:
        """The figures of which the page shows a copy, because no chart replaces them."""
        endings = _WITHOUT_CHART if self.explorer else ".png"
        return [path for path in self.figures if path.name.endswith(endings)]

    @property
    def movies(self) -> list[Path]:
        """The section's movies."""
        return [path for path in self.figures if path.suffix == ".webm"]


class Provenance(NamedTuple):
    """What the report says of where its results come from: the config, its seed and its runs."""

    points: int
    runs: list[str]  # the runs' identities, in the order in which their jobs stored them
    seed: int
    config: str
    title: str | None
    source: str | None
    results: str  # the results folder, as the config names it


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
    return Provenance(
        plan.points, runs, plan.keys.seed, config, plan.keys.title, source, str(plan.keys.results)
    )


def _table(path: Path, content: dict[str, Any], page_rows: int) -> dict[str, Any]:
    """Add to a table's formatted content its file's name, its page's length and its packed data."""
    packed = packed_json(
        {key: content[key] for key in ("columns", "constants")} | {"pageRows": page_rows}
    )
    return content | {"file": path.name, "page_rows": page_rows, "packed": packed}


def origin_of(folder: Folder, provenance: Provenance) -> dict[str, Any]:
    """Find the CPU time of the stored runs, and the versions that simulated and presented them."""
    finished_runs, cpu_seconds, simulated_by = FinishedRuns(folder), 0.0, set()
    for identity in provenance.runs:
        attrs = finished_runs.open(identity).attrs
        cpu_seconds += attrs["cpu_seconds"]
        simulated_by.add(attrs["code_version"])
    versions = {"rpscore": __version__, "Python": platform.python_version()}
    return {
        "cpu_time": timedelta(seconds=round(cpu_seconds)),
        "simulated_by": sorted(simulated_by),
        "versions": versions | {library: version(library) for library in _LIBRARIES},
    }


def render(
    origin: dict[str, Any],
    provenance: Provenance,
    scorecard: Path | None,
    paper: Section | None,
    analyses: list[Section],
    sweeps: list[Section],
    methods: list[Paragraph],
) -> str:
    """Return the HTML of the whole report, with its charts, figures and tables embedded.

    `scorecard` is the path of the table of claims, if there is one. `origin` is what `origin_of`
    has found in the stored runs.
    """
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    sections = [*analyses, *([paper] if paper else []), *sweeps]
    tables = {
        path: _table(
            path, table_of(path), _ROWS_OF_POINTS if index or section.explorer else _ROWS_OF_ANSWERS
        )
        for section in sections
        for index, path in enumerate(section.tables)
    }
    if scorecard:
        tables[scorecard] = _table(scorecard, scorecard_of(scorecard), _ROWS_OF_ANSWERS)
    explorers = [sweep.explorer for sweep in sweeps if sweep.explorer]
    scripts = page_scripts()
    content = origin | {
        "title": provenance.title or "rpscore report",
        "provenance": provenance,
        "results_folder": repr(provenance.results),
        "scorecard": scorecard,
        "paper": paper,
        "analyses": analyses,
        "sweeps": sweeps,
        "methods": methods,
        "tables": tables,
        "stills": {path: compact_figure(path) for section in sections for path in section.stills},
        "explorers": {path: as_base64(read_bytes(path)) for path in explorers},
        "style_sheet": style_sheet(),
        "scripts": scripts,
        "policy": security_policy(scripts),
    }
    template = environment.get_template("report.html")
    page = template.render(content, movies={})
    movies = movies_within(
        (path for sweep in sweeps for path in sweep.movies), _BYTES_WITH_MOVIES - len(page.encode())
    )
    return template.render(content, movies=movies) if movies else page


class _AsTyped(yaml.SafeDumper):
    """A YAML writer that shows a config as the user typed it.

    Numbers get no quotes although they were read as text, and unknown objects are written as text.
    """

    yaml_implicit_resolvers: dict = {}  # noqa: RUF012


_AsTyped.add_multi_representer(dict, yaml.SafeDumper.represent_dict)
for _kind in (int, float, bool, None):
    _AsTyped.add_representer(_kind, lambda dumper, value: dumper.represent_str(str(value)))
