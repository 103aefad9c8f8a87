"""`make gallery` runs every bundled study, and writes its page and its pictures in docs/gallery."""

import re
from pathlib import Path

import pandas as pd

import rpscore
from manual.gallery_pictures import chosen_figures, save_range, save_side_by_side, save_thumbnail
from manual.markdown import paragraphs, table
from rpscore._files import bundled
from rpscore._rounding import with_interval
from rpscore.config.bundled_configs import studies
from rpscore.config.reading import read_config
from rpscore.measurements.estimate import SUFFIXES

GALLERY = bundled("docs", "gallery")
_COLUMNS = 3  # of the grid of thumbnails
_GENERATED = "<!-- `make gallery` writes this page. -->"
_RUN_BY = "<!-- run by tests/test_gallery.py -->"
_OPENING = f"""# Gallery

Find here the study that is nearest to your own, and start from its config. Each is a short config
that tests statements from a published paper, and runs in a few minutes or less on two cores.

{_RUN_BY}
```bash
rpscore studies               # lists the studies
rpscore run colicin           # runs one, and writes results/colicin/report.html
rpscore init --from colicin   # copies its config to rpscore.yaml, for you to edit
```"""
_CLAIMS = """## Its claims

The [claims](../how_to/claims.md) are taken from the source. The sizes and rates are chosen to
run quickly, so a verdict is on the statement at these settings, and not on the source's own
figures. Brackets give 95% confidence intervals."""


def _figure_in_words(figure: Path) -> str:
    """Say what a figure of a results folder shows, from the name of its file."""
    name, subject, _ = figure.name.split(".")
    if subject in ("threshold", "fit"):
        return f"the {subject} of the analysis `{name}`"
    if subject == "snapshots":
        return f"the first replica at some points of the sweep `{name}`"
    return f"[`{subject}`](../reference/measurements.md#{subject}) in the sweep `{name}`"


def config_parts(path: Path) -> tuple[str, str, str]:
    """Split a study's config into its question, its remark on the chosen values, and its keys.

    The first two are the paragraphs of the comment with which the file opens.
    """
    comment, keys = re.split(r"(?m)^(?!#)", path.read_text("utf-8"), maxsplit=1)
    question, _, choices = re.sub(r"(?m)^# ?", "", comment).strip().partition("\n\n")
    return question, choices, keys


def _description(name: str, path: Path, figures: list[Path]) -> str:
    """Return a study's page without its claims: its question, its picture and its config."""
    config, (question, choices, keys) = read_config(path), config_parts(path)
    left, right = map(_figure_in_words, figures)
    return paragraphs(
        f"# {config['title']}",
        _GENERATED,
        question,
        f"{_RUN_BY}\n```bash\nrpscore run {name}\n```",
        f"![{config['title']}]({name}.png)",
        f"On the left is {left}. On the right is {right}.\n"
        f"All figures and tables are in `{config['results']}/report.html`.",
        "## Its config",
        f"The study follows {config['source']}.\n{choices}",
        f"{_RUN_BY}\n```yaml\n{keys}```",
        "The reference explains [every key](../reference/config.md). To change the study, copy its"
        " config to `rpscore.yaml`:",
        f"{_RUN_BY}\n```bash\nrpscore init --from {name}\n```",
    )


def _scorecard(claims: pd.DataFrame) -> str:
    """Format a study's claims, with their measured values and verdicts, as a Markdown table."""
    rows = []
    for claim in claims.to_dict("records"):
        measured = with_interval(*(claim[f"measured{end}"] for end in SUFFIXES))
        expected = "" if claim["paper"] == "qualitative" else f"{claim['paper']} ± "
        verdict = claim["verdict"] if claim["verdict"] == "agrees" else f"**{claim['verdict']}**"
        cells = claim["statement"], claim["quantity"], f"{expected}{claim['tolerance']}", measured
        rows.append([*(cell.replace("*", "×") for cell in cells), verdict])
    return table(["claim", "quantity", "accepted", "measured", "verdict"], rows)


def index_page() -> str:
    """Return the gallery's first page, on which each study's thumbnail links to its own page."""
    titles = {name: read_config(path)["title"] for name, path in studies().items()}
    cells = [
        f"[![{name}](thumbnails/{name}.png)]({name}.md)<br>[{title}]({name}.md)"
        for name, title in titles.items()
    ]
    cells += [""] * (-len(cells) % _COLUMNS)
    rows = (cells[first : first + _COLUMNS] for first in range(0, len(cells), _COLUMNS))
    return paragraphs(_OPENING, _GENERATED, table([""] * _COLUMNS, rows)) + "\n"


def _write_study(name: str, path: Path) -> None:
    """Run the study whose config is at `path`, and write its page and its pictures."""
    results = rpscore.run(path)
    figures = chosen_figures(read_config(path), results)
    save_side_by_side(figures, GALLERY / f"{name}.png")
    save_thumbnail(name, figures[0], GALLERY / "thumbnails" / f"{name}.png")
    scorecard = _scorecard(results.tables["scorecard"])
    page = paragraphs(_description(name, path, figures), _CLAIMS, scorecard)
    (GALLERY / f"{name}.md").write_text(page + "\n", "utf-8")


def main() -> None:
    """Run every bundled study, and write the gallery.

    The results stay in results/, so a second call simulates only what has changed.
    """
    for name, path in studies().items():
        print(name, flush=True)
        _write_study(name, path)
    (GALLERY / "index.md").write_text(index_page(), "utf-8")
    save_range(GALLERY / "range.png")


if __name__ == "__main__":
    main()
