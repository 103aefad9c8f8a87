"""Installs and starts the peers: other codes against which rpscore is timed.

Each is installed by its package name, outside the project's environment.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import jinja2
import platformdirs
from llvmlite import binding

from rpscore._files import fingerprint

HOME = Path(platformdirs.user_cache_dir("rpscore-peers"))
_SCRIPTS = Path(__file__).with_name("peers")
_ROOT = Path(__file__).parent.parent
RELEASE, _RELEASE_COMMIT = "rpscore, as last released", "51d6ddd"  # a change must not be slower
_PACKAGES = {
    "viridicle": [["setuptools<70", "numpy<2", "wheel"], ["--no-build-isolation", "viridicle"]],
    "py-pde": [["py-pde"]],
    "exponax": [["exponax"]],
    "mesa": [["mesa[network]>=3.3,<4"]],
}
_ONE_CORE = os.environ | {
    "NUMBA_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}


class Missing(Exception):
    """A peer could not be installed or run."""


def _run(command: list[Any], **options: Any) -> str:
    """Run a command and return its output. If it fails, raise `Missing` with its last line."""
    process = subprocess.run(command, capture_output=True, text=True, **options)
    if process.returncode:
        raise Missing((process.stderr.strip() or process.stdout.strip()).splitlines()[-1])
    return process.stdout


class PythonPeer:
    """A script of peers/ in a separate process. A call sends a request and returns the answer."""

    def __init__(
        self, python: Path | str, script: str, folder: Path = _ROOT, **variables: str
    ) -> None:
        """Start `script` on one core, with this interpreter and further environment `variables`."""
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command, environment = [python, _SCRIPTS / script], _ONE_CORE | variables
        self._process: Any = subprocess.Popen(command, cwd=folder, env=environment, **pipes)

    @classmethod
    def of_package(cls, package: str, script: str) -> "PythonPeer":
        """Start a peer's script in its package's virtual environment, made on first use."""
        python, ready = HOME / package / "bin" / "python", HOME / package / "installed"
        if not ready.exists():
            _run([sys.executable, "-m", "venv", HOME / package])
            for arguments in _PACKAGES[package]:
                _run([python, "-m", "pip", "install", "--quiet", *arguments])
            ready.touch()
        return cls(python, script)

    def __call__(self, **request: Any) -> Any:
        """Send the script a request as one line of JSON, and return its answer."""
        print(json.dumps(request), file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            raise Missing("its script failed")
        return json.loads(answer)


def release_tree() -> Path:
    """Unpack the source of the last release from the repository's history.

    The packages that it needs, and this source does not, are installed beside it.
    """
    tree = HOME / f"rpscore-{_RELEASE_COMMIT}"
    if not (ready := tree / "installed").exists():
        if not shutil.which("git"):
            raise Missing("git is not on the PATH")
        HOME.mkdir(parents=True, exist_ok=True)
        _run(["git", "archive", "--output", f"{tree}.tar", _RELEASE_COMMIT], cwd=_ROOT)
        shutil.unpack_archive(f"{tree}.tar", tree)
        released, present = _pins(tree), _pins(_ROOT)
        for package in released.keys() - present.keys():
            options = "--quiet", "--no-deps", "--target", tree
            _run([sys.executable, "-m", "pip", "install", *options, released[package]])
        ready.touch()
    return tree


def _pins(source: Path) -> dict[str, str]:
    """Return the pinned requirements of a tree of source, by the name of each package."""
    lines = (source / "envs" / "requirements.txt").read_text().splitlines()
    return {line.partition("==")[0]: line for line in lines}


def other_builds() -> tuple[dict[str, PythonPeer], dict[str, str]]:
    """Start other builds of rpscore to time: the last release, and this source for AVX2.

    Return them by name, and notes on those that could not be started.
    """
    builds, notes = {}, {}
    try:
        builds[RELEASE] = PythonPeer(sys.executable, "run_rpscore.py", release_tree())
    except Missing as reason:
        notes[RELEASE] = f"missing: {reason}"
    if binding.get_host_cpu_features().get("avx512f"):
        target = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2"}
        builds["AVX2 build"] = PythonPeer(sys.executable, "run_rpscore.py", _ROOT, **target)
    return builds, notes


class Xmds:
    """The XMDS2 solver of the noisy field equations (peers/spde.xmds), in one variant."""

    def __init__(self, variant: str) -> None:
        """Compile this variant of the solver with XMDS2, unless an earlier call has done so."""
        if not (compiler := shutil.which("xmds2")):
            raise Missing("xmds2 is not on the PATH; on Debian, install the package xmds2")
        script = jinja2.Template((_SCRIPTS / "spde.xmds").read_text()).render(variant=variant)
        self.folder = HOME / f"xmds-{fingerprint(script)}"
        if not (self.folder / "spde").exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / "spde.xmds").write_text(script)
            compilers_python_first = {"PATH": f"{Path(compiler).parent}:{os.environ['PATH']}"}
            _run([compiler, "spde.xmds"], cwd=self.folder, env=os.environ | compilers_python_first)

    def __call__(self, **arguments: float) -> float:
        """Run the solver, and return its seconds of stepping. Frames go to `folder`/frames.bin."""
        flags = [f"--{name}={value}" for name, value in arguments.items()]
        return float(
            _run([self.folder / "spde", *flags], cwd=self.folder, env=_ONE_CORE).split("seconds:")[
                -1
            ]
        )
