"""`make gallery` runs every bundled study, and writes docs/gallery/index.md with its pictures."""

from itertools import takewhile
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import rpscore
from manual.reference import markdown_table
from rpscore._files import bundled
from rpscore._rounding import to_interval
from rpscore.bookkeeping.manifests import Manifests
from rpscore.config.bundled_configs import studies
from rpscore.config.reading import read_config
from rpscore.measurements.estimate import SUFFIXES
from rpscore.plots.style import styled
from rpscore.store.folder import Folder

_HEIGHT, _MAX_WIDTH, _GAP = 460, 1500, 30  # pixels
_OPENING = """# Gallery

Each study is a short config that runs in about two minutes or less on 2 cores. Start from the one
nearest to your own:

```bash
rpscore studies               # lists them
rpscore run colicin           # writes results/colicin/report.html
rpscore init --from colicin   # copies it to rpscore.yaml, to edit
```

The [claims](claims.md) are from each source's abstract. The sizes and rates are chosen to run
quickly, so a verdict is on the statement at these settings, and not on the source's own figures.
`make gallery` writes this page.
"""
# The panels of the README's picture. Each has a caption, a study, one of its sweeps, and then
# either
# the grid point of which to show a snapshot or the measurement to plot.
_README_PANELS: list[tuple[str, str, str, dict | str]] = [
    ("your own reactions", "colicin", "colicin", {"long_range": 0}),
    ("many species", "five_species", "five_species", {"model": "lattice"}),
    ("patches and fields", "metapopulation", "field", {"replacement": 1.2}),
    ("phase diagrams", "eight_species", "eight_species", "survivor_sets"),
    ("basins", "basins", "fast", "survivor_sets"),
]


def _save(image: Image.Image, path: Path) -> None:
    """Save an image with a palette of 256 colours, which keeps the repository small."""
    path.parent.mkdir(exist_ok=True)
    image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def _picture(folder: Folder, sweeps: list[str], analyses: list[str]) -> Image.Image:
    """Compose a study's picture for the gallery from two of its figures, side by side.

    On the left is the first sweep's main figure. On the right is a later sweep's map of the
    surviving species if there is one, and otherwise the first sweep's snapshots. A study with
    several `analyses` shows the figures of the first two instead.
    """
    manifests = [
        Manifests(folder).read("draw", path.stem) for path in folder.work.glob("draw/*.json")
    ]
    files = [file for manifest in manifests for file in manifest.captions]
    main_figures = [
        next(file for file in files if file.startswith(f"{sweep}.")) for sweep in sweeps
    ]
    survivor_maps = [file for file in main_figures[1:] if file.endswith(".survivor_sets.png")]
    chosen_files = [main_figures[0], next(iter(survivor_maps), f"{sweeps[0]}.snapshots.png")]
    if len(analyses) > 1:
        chosen_files = [next(folder.figures.glob(f"{name}.*.png")).name for name in analyses[:2]]
    images = [Image.open(folder.figures / file) for file in chosen_files]
    widths = [round(image.width * _HEIGHT / image.height) for image in images]
    picture, left = Image.new("RGB", (sum(widths) + _GAP, _HEIGHT), "white"), 0
    for image, width in zip(images, widths, strict=True):
        picture.paste(image.resize((width, _HEIGHT), Image.Resampling.LANCZOS), (left, 0))
        left += width + _GAP
    picture.thumbnail((_MAX_WIDTH, _HEIGHT), Image.Resampling.LANCZOS)
    return picture


def _draw_readme_panels(path: Path) -> None:
    """Draw the README's row of five panels, which shows the range of the bundled studies."""
    with styled():
        figure = Figure((11, 2.5), layout="constrained")
        for ax, (caption, study, sweep, subject) in zip(
            figure.subplots(1, 5), _README_PANELS, strict=True
        ):
            results = rpscore.open_results(read_config(studies()[study])["results"])
            if isinstance(subject, str):
                rpscore.plot_sweep(results.sweeps[sweep], subject, ax=ax)
                for label in filter(None, (ax.get_legend(), *ax.texts)):
                    label.set_visible(False)
                ax.set(xticks=[], yticks=[], ylabel="", aspect="equal")
            else:
                rpscore.plot_snapshot(results.run(sweep, 0, **subject), ax=ax, legend=False)
            ax.set(xlabel="", title=caption)
        figure.savefig(path, dpi=130)
    _save(Image.open(path), path)


def _scorecard(table: pd.DataFrame) -> str:
    """Format a study's claims, with their measured values and verdicts, as a Markdown table."""
    lines = []
    for claim in table.to_dict("records"):
        measured = " ".join(to_interval(*(claim[f"measured{end}"] for end in SUFFIXES)))
        expected = "" if claim["paper"] == "qualitative" else f"{claim['paper']} ± "
        verdict = claim["verdict"] if claim["verdict"] == "agrees" else f"**{claim['verdict']}**"
        accepted = f"{expected}{claim['tolerance']}"
        lines.append([claim["statement"], claim["quantity"], accepted, measured, verdict])
    escaped = ([cell.replace("*", "×") for cell in line[:-1]] + line[-1:] for line in lines)
    return markdown_table(["claim", "quantity", "accepted", "measured", "verdict"], escaped)


def _section(name: str, path: Path, docs: Path) -> str:
    """Run the study whose config is at `path`, save its picture, and return its Markdown."""
    config, results = read_config(path), rpscore.run(path)
    sweeps = [sweep for sweep in config["sweeps"] if len(results.tables[sweep]) > 1]
    picture = _picture(Folder(config["results"]), sweeps, list(config.get("analyses", ())))
    _save(picture, docs / "gallery" / f"{name}.png")
    comment = takewhile(lambda line: line.startswith("#"), path.read_text("utf-8").splitlines())
    parts = [
        f'<a id="{name}"></a>\n\n## {config["title"]}',
        f"[`{name}`](../config/examples/{path.name}), after {config['source']}.",
        "\n".join(line.removeprefix("# ") for line in comment),
        f"![{config['title']}](gallery/{name}.png)",
        _scorecard(results.tables["scorecard"]),
    ]
    return "\n\n".join(parts) + "\n"


def main() -> None:
    """Run every bundled study, and write docs/gallery/index.md with its pictures.

    The results stay in results/, so a second call simulates only what has changed.
    """
    docs, sections, index = bundled("docs"), [], []
    for name, path in studies().items():
        print(name, flush=True)
        sections.append(_section(name, path, docs))
        index.append([f"[`{name}`](#{name})", read_config(path)["title"]])
    page = [_OPENING, markdown_table(["study", "what it is"], index) + "\n", *sections]
    (docs / "gallery.md").write_text("\n".join(page), "utf-8")
    _draw_readme_panels(docs / "gallery" / "range.png")


if __name__ == "__main__":
    main()
