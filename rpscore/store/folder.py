"""Where things are in a results folder."""

import os
from pathlib import Path


class Folder:
    def __init__(self, root: str | os.PathLike) -> None:
        self.root = Path(root)
        self.runs, self.sweeps, self.tables = self.root / "runs", self.root / "sweeps", self.root / "tables"
        self.figures, self.logs, self.report = self.root / "figures", self.root / "logs", self.root / "report.html"
        self.work = self.root / ".work"  # bookkeeping and unfinished runs; deleting it loses no finished run
        self.plan = self.work / "plan.pickle"

    def run(self, identity: str) -> Path:
        return self.runs / f"{identity}.zarr"

    def unfinished(self, identity: str) -> Path:
        return self.work / "unfinished" / identity

    def sweep(self, name: str) -> Path:
        return self.sweeps / f"{name}.zarr"

    def table(self, name: str, part: str = "") -> Path:
        return self.tables / f"{name}{'_' if part else ''}{part}.csv"

    def log(self, name: str) -> Path:
        return self.logs / f"{name}.log"

    def gallery(self, step: str, name: str) -> Path:
        """Copies of a step's figures, in a folder that Snakemake's own report can be pointed at."""
        return self.work / step / f"{name}.gallery"

    def stamp(self, step: str, name: str) -> Path:
        return self.work / step / f"{name}.done"

    def summary(self, key: str) -> Path:
        return self.work / "measure" / f"{key}.pickle"
