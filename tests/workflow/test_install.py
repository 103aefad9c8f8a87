import ast
import os
import shlex
import site
import stat
import sys
import tarfile
import tomllib
import venv
from importlib.metadata import packages_distributions
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from manual.pages import blocks_run_by
from rpscore import _platform
from tests.running import ROOT, call, only_with, tables, written_at
from tests.viewer.viewing import fetch, parsed, started


@only_with("wheel", "it builds and installs the package")
def test_the_wheel_runs_read_only_in_a_folder_with_a_space(tmp_path):
    """The environment is new, but borrows this one's dependencies to save their download."""
    call(
        [sys.executable, "-m", "build", "--outdir", tmp_path / "dist", ROOT], tmp_path
    )  # the wheel from the sdist
    (wheel,), (sdist,) = (list(tmp_path.glob(f"dist/*.{kind}")) for kind in ("whl", "tar.gz"))
    with tarfile.open(sdist) as archive:
        assert not {".venv", ".snakemake", "results"} & {
            name.split("/")[1] for name in archive.getnames()
        }
    home = tmp_path / "my env"
    venv.create(home, with_pip=True)
    call([home / "bin/python", "-m", "pip", "install", "--no-deps", wheel], tmp_path)
    (package,) = home.glob("lib/*/site-packages/rpscore")
    (package.parent / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    assert (package / "py.typed").exists() and (package / "_bundled/config/schema.json").exists()
    assert os.access(package / "_bundled/profiles/pbs/status.sh", os.X_OK)
    for path in [package, *package.rglob("*")]:
        path.chmod(stat.S_IMODE(path.stat().st_mode) & ~0o222)
    installed, folder = written_at(package), tmp_path / "my work"

    folder.mkdir()
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    call([home / "bin/rpscore", "init"], folder, env=environment)
    assert str(package) in call(
        [home / "bin/rpscore", "run", "--verbose", "--profile", "local"], folder, env=environment
    )
    assert set(tables(folder / "results")) == {"mobility.csv", "spirals.csv"}
    assert (folder / "results/report.html").exists() and (
        folder / "results/figures/spirals.wavelength.png"
    ).exists()
    assert "colicin" in call([home / "bin/rpscore", "studies"], folder, env=environment)
    assert "threshold" in call([home / "bin/rpscore", "plan", "paper"], folder, env=environment)
    command = [home / "bin/rpscore", "view", "weakest", "--port", "0", "--no-browser"]
    with started(command, folder, env=environment) as (_, address):
        assert {
            fetch(address + name)[0] for name in ("", "page.js", "viewer.js", "viewer.css")
        } == {200}
        assert parsed(fetch(f"{address}ask", "POST", "{}")[1])["description"]["sliders"]
    assert written_at(package) == installed


@only_with("wheel", "it builds and installs the package")
@pytest.mark.parametrize("block", blocks_run_by(__file__))
def test_the_manuals_commands_install_the_package(block, tmp_path):
    """The dependencies are left out, and the reader's home folder is this test's folder."""
    (tmp_path / "path/to/the").mkdir(parents=True)
    (tmp_path / "path/to/the/clone").symlink_to(ROOT)
    script = block.text.replace("~", shlex.quote(str(tmp_path))) + "command -v rpscore"
    script = script.replace("pip install", "pip install --no-deps")
    folder = tmp_path if "path/to" in script else ROOT
    printed = call(["bash", "-e", "-c", script], folder)
    assert printed.splitlines()[-1].startswith(str(tmp_path))


def test_every_import_is_declared():
    """Only the notebook's widget may import what the extra `notebook` installs."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    names, extra = (
        {canonicalize_name(Requirement(requirement).name) for requirement in declared}
        for declared in (project["dependencies"], project["optional-dependencies"]["notebook"])
    )
    imported, own_packages = set(), {"rpscore", "snakemake_logger_plugin_rpscore"}
    for path in (file for package in own_packages for file in (ROOT / package).rglob("*.py")):
        optional = extra if path == ROOT / "rpscore/viewer/notebook.py" else set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names} - optional
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.split(".")[0])
    providers = packages_distributions()
    third_party = imported - own_packages - sys.stdlib_module_names
    assert {canonicalize_name(providers[module][0]) for module in third_party} <= names


@pytest.mark.parametrize(
    ("system", "machine", "python", "library", "reason"),
    [
        ("linux", "x86_64", (3, 12), ("glibc", "2.36"), ""),
        ("darwin", "arm64", (3, 13), ("", ""), ""),
        ("linux", "x86_64", (3, 14), ("glibc", "2.36"), "Python 3.11, 3.12 or 3.13"),
        ("linux", "x86_64", (3, 11), ("glibc", "2.17"), "glibc 2.28"),
        ("darwin", "x86_64", (3, 12), ("", ""), "Intel Macs"),
        ("win32", "AMD64", (3, 12), ("", ""), "WSL"),
    ],
)
def test_other_platforms_are_told_why(monkeypatch, system, machine, python, library, reason):
    monkeypatch.setattr(_platform, "sys", SimpleNamespace(platform=system, version_info=python))
    described = SimpleNamespace(machine=lambda: machine, libc_ver=lambda: library)
    monkeypatch.setattr(_platform, "platform", described)
    found = _platform.why_not_installable()
    assert reason in found and bool(found) == bool(reason)
