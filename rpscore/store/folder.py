"""Where things are in a results folder."""

import os
from pathlib import Path


class Folder:
    def __init__(self, root: str | os.PathLike) -> None:
        self.root = Path(root)
        self.runs, self.sweeps, self.tables = self.root / "runs", self.root / "sweeps", self.root / "tables"
        self.figures, self.logs, self.report = self.root / "figures", self.root / "logs", self.root / "report.html"
        self.work = self.root / ".work"  # bookkeeping and unfinished runs; deleting it loses no finished run

    def run(self, identity: str) -> Path:
        return self.runs / f"{identity}.zarr"

    def unfinished(self, identity: str) -> Path:
        return self.work / "unfinished" / identity

    def sweep(self, name: str) -> Path:
        return self.sweeps / f"{name}.zarr"

    def table(self, name: str, part: str = "") -> Path:
        return self.tables / f"{name}{'_' if part else ''}{part}.csv"

    def sweep_figures(self, name: str) -> Path:
        return self.figures / name

    def stamp(self, step: str, name: str) -> Path:
        """Says that a step is done. It holds a fingerprint of all that went into the step."""
        return self.work / step / f"{name}.done"

    def summary(self, key: str) -> Path:
        return self.work / "measure" / f"{key}.pickle"
