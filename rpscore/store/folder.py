"""Where things are in a results folder. The workflow's rules spell out the same paths."""

import os
from pathlib import Path


class Folder:
    """A results folder. Nothing here touches the disk."""

    def __init__(self, root: str | os.PathLike) -> None:
        self.root = Path(root)
        self.runs = self.root / "runs"
        self.packs = self.runs / "packs"
        self.sweeps = self.root / "sweeps"
        self.samples = self.root / "samples"
        self.tables = self.root / "tables"
        self.figures = self.root / "figures"
        self.report = self.root / "report.html"
        self.work = self.root / ".work"  # deleting it loses no finished run
        self.tasks = self.work / "tasks"  # what jobs read. No file in it ever changes
        self.progress = self.work / "progress"
        self.headlines = self.work / "headlines.txt"  # what `rpscore run` prints at its end

    def run(self, identity: str) -> Path:
        """The store of a finished run, unless that is in a pack."""
        return self.runs / f"{identity}.zarr"

    def unfinished(self, identity: str) -> Path:
        """A run's checkpoint, and the frames that it has so far."""
        return self.work / "unfinished" / identity

    def checkpoint(self, identity: str) -> Path:
        """The saved state of an unfinished run."""
        return self.unfinished(identity) / "checkpoint.npz"

    def last_state(self, lineage: str, identity: str) -> Path:
        """The state in which a costly run ended, for a longer one to go on from."""
        return self.work / "last_states" / lineage / f"{identity}.npz"

    def sweep(self, name: str) -> Path:
        """A sweep's dataset."""
        return self.sweeps / f"{name}.zarr"

    def samples_of(self, sweep: str) -> Path:
        """The dataset of each replica's measurements."""
        return self.samples / f"{sweep}.zarr"

    def table(self, sweep: str, measurement: str = "") -> Path:
        """A sweep's table, or the side table of one of its measurements."""
        return self.tables / (f"{sweep}_{measurement}.csv" if measurement else f"{sweep}.csv")

    def log(self, step: str, name: str) -> Path:
        """That of a job."""
        return self.root / "logs" / step / f"{name}.log"

    def part(self, job: str, number: int) -> Path:
        """Says whether a simulation that takes several jobs was finished by this one of them."""
        return self.work / "simulate" / f"{job}.{number}.part"

    def copies(self, step: str, name: str) -> Path:
        """A step's figures or tables again, in a folder that Snakemake's own report can list."""
        return self.work / step / f"{name}.copies"

    def stamp(self, step: str, name: str) -> Path:
        """The empty file that tells Snakemake that a step is done."""
        return self.work / step / f"{name}.done"

    def measured(self, name: str) -> Path:
        """What a job measured of each replica."""
        return self.work / "measure" / f"{name}.samples"
