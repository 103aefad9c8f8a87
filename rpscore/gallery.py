"""`make gallery` runs every bundled study, and writes docs/gallery.md with its pictures."""

from itertools import takewhile
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import rpscore
from rpscore._files import bundled
from rpscore._rounding import to_interval
from rpscore.bookkeeping.manifests import Manifests
from rpscore.config.bundled_configs import studies
from rpscore.config.reading import read_config
from rpscore.manual import markdown_table
from rpscore.measurements.estimate import SUFFIXES
from rpscore.plots.style import styled
from rpscore.store.folder import Folder

_HEIGHT, _MOST_WIDTH, _GAP = 460, 1500, 30  # pixels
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
# For the README: a caption, a study, its sweep and a point; or a measurement to draw instead.
_RANGE: list[tuple[str, str, str, dict | str]] = [
    ("your own reactions", "colicin", "colicin", {"long_range": 0}),
    ("many species", "five_species", "five_species", {"model": "lattice"}),
    ("patches and fields", "metapopulation", "field", {"replacement": 1.2}),
    ("phase diagrams", "eight_species", "eight_species", "survivor_sets"),
    ("basins", "basins", "fast", "survivor_sets"),
]


def _save(image: Image.Image, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def _picture(folder: Folder, sweeps: list[str]) -> Image.Image:
    """The first sweep's main figure. Beside it are its snapshots, or a second map of survivors."""
    manifests = [
        Manifests(folder).read("draw", own.stem) for own in folder.work.glob("draw/*.json")
    ]
    files = [file for own in manifests for file in own.captions]
    mains = [next(own for own in files if own.startswith(f"{sweep}.")) for sweep in sweeps]
    maps = [own for own in mains[1:] if own.endswith(".survivor_sets.png")]
    shown = mains[0], next(iter(maps), f"{sweeps[0]}.snapshots.png")
    images = [Image.open(folder.figures / file) for file in shown]
    widths = [round(own.width * _HEIGHT / own.height) for own in images]
    picture, left = Image.new("RGB", (sum(widths) + _GAP, _HEIGHT), "white"), 0
    for image, width in zip(images, widths, strict=True):
        picture.paste(image.resize((width, _HEIGHT), Image.Resampling.LANCZOS), (left, 0))
        left += width + _GAP
    picture.thumbnail((_MOST_WIDTH, _HEIGHT), Image.Resampling.LANCZOS)
    return picture


def _range_of_studies(path: Path) -> None:
    with styled():
        figure = Figure((11, 2.5), layout="constrained")
        for ax, (caption, study, sweep, shown) in zip(figure.subplots(1, 5), _RANGE, strict=True):
            results = rpscore.open_results(read_config(studies()[study])["results"])
            if isinstance(shown, str):
                rpscore.plot_sweep(results.sweeps[sweep], shown, ax=ax)
                for label in filter(None, (ax.get_legend(), *ax.texts)):
                    label.set_visible(False)
                ax.set(xticks=[], yticks=[], ylabel="", aspect="equal")
            else:
                rpscore.plot_snapshot(results.run(sweep, 0, **shown), ax=ax, legend=False)
            ax.set(xlabel="", title=caption)
        figure.savefig(path, dpi=130)
    _save(Image.open(path), path)


def _scorecard(table: pd.DataFrame) -> str:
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
    config, results = read_config(path), rpscore.run(path)
    sweeps = [own for own in config["sweeps"] if len(results.tables[own]) > 1]
    picture = _picture(Folder(config["results"]), sweeps)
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
    """The results stay in results/, so a second call simulates only what has changed."""
    docs, sections, index = bundled("docs"), [], []
    for name, path in studies().items():
        print(name, flush=True)
        sections.append(_section(name, path, docs))
        index.append([f"[`{name}`](#{name})", read_config(path)["title"]])
    page = [_OPENING, markdown_table(["study", "what it is"], index) + "\n", *sections]
    (docs / "gallery.md").write_text("\n".join(page), "utf-8")
    _range_of_studies(docs / "gallery" / "range.png")


if __name__ == "__main__":
    main()
