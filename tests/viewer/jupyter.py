"""Starts a real JupyterLab on the loopback address, and uses a notebook in it."""

import json
import os
import secrets
import subprocess
import sys
from contextlib import contextmanager

from tests.running import wait_for

_OPTIONS = [
    "--no-browser",
    "--allow-root",
    "--ip=127.0.0.1",
    "--port=0",
    "--expose-app-in-browser",
    # These three would otherwise ask other machines.
    "--LabApp.news_url=",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]


@contextmanager
def jupyterlab(folder):
    """Serve JupyterLab with no settings but its own, and yield the address of an empty notebook."""
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = {"cells": [], "metadata": kernel, "nbformat": 4, "nbformat_minor": 5}
    (folder / "viewer.ipynb").write_text(json.dumps(notebook))
    homes = "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"
    environment = os.environ | {name: str(folder / name) for name in homes}
    environment["JUPYTER_TOKEN"] = token = secrets.token_hex()
    settings = folder / "JUPYTER_CONFIG_DIR/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    command = [sys.executable, "-m", "jupyterlab", *_OPTIONS]
    with subprocess.Popen(command, cwd=folder, env=environment) as process:

        def listening_port():
            assert process.poll() is None
            files = folder.glob("JUPYTER_RUNTIME_DIR/jpserver-*.json")
            return next((json.loads(file.read_text() or "{}").get("port") for file in files), None)

        try:
            yield f"http://127.0.0.1:{wait_for(listening_port)}/lab/tree/viewer.ipynb?token={token}"
        finally:
            process.terminate()


def open_notebook(page, address):
    """Open the notebook without JupyterLab's side bar, and wait for its kernel."""
    page.set_default_timeout(60_000)
    page.goto(address)
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    page.evaluate("jupyterapp.shell.collapseLeft()")


def run_cell(page, code):
    """Type code into the last cell and run it. Return the cell's first output."""
    cell = page.locator(".jp-CodeCell").nth(page.locator(".jp-CodeCell").count() - 1)
    cell.locator(".cm-content").click()
    page.keyboard.insert_text(code)
    page.keyboard.press("Shift+Enter")
    output = cell.locator(".jp-OutputArea-output").first
    output.wait_for(state="attached")
    return output
