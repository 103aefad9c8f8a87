"""Draws the pictures of the gallery from the figures and the runs that the studies have stored."""

from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from PIL import Image, ImageOps

import rpscore
from manual.examples import save_picture
from rpscore.bookkeeping.manifests import Manifests
from rpscore.config.bundled_configs import studies
from rpscore.config.reading import read_config
from rpscore.plots.style import styled
from rpscore.store.folder import Folder

_HEIGHT, _MAX_WIDTH, _GAP, _THUMBNAIL = 460, 1500, 30, (400, 320)  # pixels
_LANCZOS = Image.Resampling.LANCZOS


class _Panel(NamedTuple):
    """A part of a study's results that is drawn by itself, without axes or a legend."""

    sweep: str
    subject: dict[str, Any] | str  # the grid point of a snapshot, or the name of a measurement


# These studies have a thumbnail of their own. The others get a small copy of their first figure.
_PANELS = {
    "alliances": _Panel("alliances", {"alpha": 0.5, "block": 1}),
    "basins": _Panel("fast", "survivor_sets"),
    "chaos": _Panel("chaos", {"epsilon": 2}),
    "cliff": _Panel("ablated", {"M": 1e-4, "arc": 1}),
    "colicin": _Panel("colicin", {"long_range": 0}),
    "eight_species": _Panel("eight_species", "survivor_sets"),
    "five_species": _Panel("five_species", {"model": "lattice"}),
    "loners": _Panel("loners", {"b": 1.5, "loners": 0.333}),
    "metapopulation": _Panel("field", {"replacement": 1.2}),
    "two_habitats": _Panel("two_habitats", {"refuge": 0.25}),
}
# The studies in range.png, which shows the range of what rpscore does, each with its caption.
_RANGE = {
    "colicin": "your own reactions",
    "five_species": "many species",
    "metapopulation": "patches and fields",
    "eight_species": "phase diagrams",
    "basins": "basins",
}


def chosen_figures(config: dict[str, Any], results: rpscore.Results) -> list[Path]:
    """Choose two of the figures that a study has drawn, for its picture.

    The first is the main figure of the first sweep that has several points. The second is a later
    sweep's map of the surviving species if there is one, and otherwise the first sweep's snapshots.
    A study with several analyses shows the figures of the first two instead.
    """
    folder = Folder(config["results"])
    if len(analyses := list(config.get("analyses", ()))) > 1:
        return [next(folder.figures.glob(f"{name}.*.png")) for name in analyses[:2]]
    sweeps = [sweep for sweep in config["sweeps"] if len(results.tables[sweep]) > 1]
    manifests = [
        Manifests(folder).read("draw", path.stem) for path in folder.work.glob("draw/*.json")
    ]
    files = [file for manifest in manifests for file in manifest.captions]
    first, *later = (
        next(file for file in files if file.startswith(f"{sweep}.")) for sweep in sweeps
    )
    survivor_maps = (file for file in later if file.endswith(".survivor_sets.png"))
    second = next(survivor_maps, f"{sweeps[0]}.snapshots.png")
    return [folder.figures / first, folder.figures / second]


def save_side_by_side(figures: list[Path], path: Path) -> None:
    """Save these figures side by side, as one picture."""
    images = [Image.open(figure) for figure in figures]
    widths = [round(image.width * _HEIGHT / image.height) for image in images]
    picture, left = Image.new("RGB", (sum(widths) + _GAP, _HEIGHT), "white"), 0
    for image, width in zip(images, widths, strict=True):
        picture.paste(image.resize((width, _HEIGHT), _LANCZOS), (left, 0))
        left += width + _GAP
    picture.thumbnail((_MAX_WIDTH, _HEIGHT), _LANCZOS)
    save_picture(picture, path)


def _draw_panels(titles: dict[str, str], inches: tuple[float, float], path: Path) -> None:
    """Draw the panels of these studies in a row, each under its title."""
    with styled():
        figure = Figure(inches, layout="constrained")
        axes = figure.subplots(1, len(titles), squeeze=False)[0]
        for ax, (study, title) in zip(axes, titles.items(), strict=True):
            results = rpscore.open_results(read_config(studies()[study])["results"])
            sweep, subject = _PANELS[study]
            if isinstance(subject, str):
                rpscore.plot_sweep(results.sweeps[sweep], subject, ax=ax)
                for label in filter(None, (ax.get_legend(), *ax.texts)):
                    label.set_visible(False)
                ax.set(xticks=[], yticks=[], ylabel="", aspect="equal")
            else:
                rpscore.plot_snapshot(results.run(sweep, 0, **subject), ax=ax, legend=False)
            ax.set(xlabel="", title=title)
        path.parent.mkdir(exist_ok=True)
        figure.savefig(path, dpi=130)


def save_thumbnail(study: str, figure: Path, path: Path) -> None:
    """Save a study's thumbnail: its panel if it has one, and otherwise a small copy of `figure`."""
    if study in _PANELS:
        _draw_panels({study: ""}, (4, 3.2), path)
        figure = path
    save_picture(
        ImageOps.pad(Image.open(figure).convert("RGB"), _THUMBNAIL, _LANCZOS, "white"), path
    )


def save_range(path: Path) -> None:
    """Save the row of five panels that shows the range of the bundled studies."""
    _draw_panels(_RANGE, (11, 2.5), path)
    save_picture(Image.open(path), path)
