"""Where things are in a results folder. The workflow's rules spell out the same paths."""

import os
from pathlib import Path


class Folder:
    """The paths inside a results folder. Nothing here touches the disk."""

    def __init__(self, root: str | os.PathLike) -> None:
        self.root = Path(root)
        self.runs = self.root / "runs"
        self.packs = self.runs / "packs"
        self.sweeps = self.root / "sweeps"
        self.samples = self.root / "samples"
        self.tables = self.root / "tables"
        self.figures = self.root / "figures"
        self.rounds = self.root / "rounds"
        self.report = self.root / "report.html"
        self.methods = self.root / "methods.md"
        self.work = self.root / ".work"  # deleting it loses no finished run
        self.tasks = self.work / "tasks"  # the jobs' instructions, which never change
        self.progress = self.work / "progress"
        self.headlines = self.work / "headlines.txt"  # what `rpscore run` prints at its end

    def run(self, identity: str) -> Path:
        """Return the path of a finished run's store. A run that is in a pack has no file there."""
        return self.runs / f"{identity}.zarr"

    def unfinished(self, identity: str) -> Path:
        """Return the folder with an unfinished run's checkpoint and its frames so far."""
        return self.work / "unfinished" / identity

    def checkpoint(self, identity: str) -> Path:
        """Return the path of the saved state from which an unfinished run resumes."""
        return self.unfinished(identity) / "checkpoint.npz"

    def last_state(self, lineage: str, identity: str) -> Path:
        """Return the path of a costly run's final state, from which a longer run can continue.

        `lineage` is a hash that is shared by runs which follow one trajectory for different times.
        """
        return self.work / "last_states" / lineage / f"{identity}.npz"

    def sweep(self, name: str) -> Path:
        """Return the path of the dataset with a sweep's estimates."""
        return self.sweeps / f"{name}.zarr"

    def samples_of(self, sweep: str) -> Path:
        """Return the path of the dataset with a sweep's measurements of each single replica."""
        return self.samples / f"{sweep}.zarr"

    def table(self, sweep: str, measurement: str = "") -> Path:
        """Return the path of a sweep's CSV table, or of one measurement's extra table."""
        return self.tables / (f"{sweep}_{measurement}.csv" if measurement else f"{sweep}.csv")

    def round(self, name: str) -> Path:
        """Return the path of the file that says which points and replicas one round has added."""
        return self.rounds / f"{name}.json"

    def log(self, step: str, name: str) -> Path:
        """Return the path of a job's log. `step` is the kind of job, such as "simulate"."""
        return self.root / "logs" / step / f"{name}.log"

    def part(self, job: str, number: int) -> Path:
        """Return the path of the file that says whether this part of a long simulation finished it.

        A simulation that would outlast the time limit of a job is run as several numbered parts.
        """
        return self.work / "simulate" / f"{job}.{number}.part"

    def copies(self, step: str, name: str) -> Path:
        """Return the folder with copies of a job's figures or tables, for Snakemake's report."""
        return self.work / step / f"{name}.copies"

    def stamp(self, step: str, name: str) -> Path:
        """Return the path of the stamp: the empty file that tells Snakemake that a job is done."""
        return self.work / step / f"{name}.done"

    def measured(self, name: str) -> Path:
        """Return the path at which a measuring job saves its values for each replica."""
        return self.work / "measure" / f"{name}.samples"
