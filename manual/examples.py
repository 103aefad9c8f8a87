"""Runs the examples of the manual's pages as a reader would. `make pictures` keeps what they draw.

docs/contributing/checks.md says how a page marks its files, its output and its pictures.
"""

import os
import shutil
import subprocess
import sys
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from benchmarks.chromium import chromium_page
from manual.pages import DOCS, PAGES, blocks, drawn_pictures, links

_MAX_PICTURE = 1400, 900  # pixels


def copy_inputs(page: Path, folder: Path) -> None:
    """Copy the files of docs/inputs that a page offers for download into `folder`."""
    for link in links(page):
        if (target := (page.parent / link).resolve()).parent == DOCS / "inputs":
            shutil.copy(target, folder)


def _run(command: list[str], folder: Path) -> str:
    """Run a command with this Python's `rpscore` on the PATH, and return what it has printed."""
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "MPLBACKEND": "agg",
    }
    process = subprocess.run(
        command,
        cwd=folder,
        env=environment,
        input="",
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    if process.returncode:
        raise RuntimeError(f"this example failed:\n{command[-1]}\n{process.stdout}")
    return process.stdout


def run_examples(page: Path, folder: Path) -> str:
    """Run a page's examples in an empty `folder`, and return all that they print.

    The files are saved and the commands are run in the order of the page. Its Python code then
    runs as one script.
    """
    copy_inputs(page, folder)
    printed, script = "", []
    for block in blocks(page):
        if block.run_by:
            continue
        if block.file_name:
            with (folder / block.file_name).open("a", encoding="utf-8") as file:
                file.write(block.text)
        elif block.language == "bash":
            printed += _run(["bash", "-e", "-o", "pipefail", "-c", block.text], folder)
        elif block.language == "python":
            script.append(block.text)
    if script:
        printed += _run([sys.executable, "-c", "\n".join(script)], folder)
    return printed


def save_picture(image: Image.Image, path: Path) -> None:
    """Save an image with a palette of 256 colours, which keeps the repository small."""
    reduced = image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    # Averaging darkens the white a little, which would show against the page.
    reduced.putpalette([255 if level > 250 else level for level in reduced.getpalette() or ()])
    path.parent.mkdir(exist_ok=True)
    reduced.save(path, optimize=True)


def _picture_of(path: Path) -> Image.Image:
    """Open an image. Of a report, photograph the first sweep after a grid point has been chosen."""
    if path.suffix != ".html":
        return Image.open(path)
    with chromium_page(1200, 900) as page:
        page.goto(path.as_uri())
        explorer = page.locator(".explorer").first
        explorer.scroll_into_view_if_needed()
        explorer.locator(".chart svg, .chart canvas").first.wait_for()
        explorer.locator(".chart").first.press("ArrowRight")
        page.wait_for_timeout(1000)  # for the snapshot to be drawn
        return Image.open(BytesIO(explorer.screenshot()))


def main(pages: list[Path]) -> None:
    """Run the examples of these pages, show what they print, and renew the pictures they draw."""
    for page in pages:
        print(f"== {page.name}", flush=True)
        with TemporaryDirectory() as folder:
            print(run_examples(page, Path(folder)), flush=True)
            for picture, written in drawn_pictures(page).items():
                with _picture_of(Path(folder, written)) as image:
                    image.thumbnail(_MAX_PICTURE, Image.Resampling.LANCZOS)
                    save_picture(image, picture)


if __name__ == "__main__":
    main([Path(page).resolve() for page in sys.argv[1:]] or PAGES)
