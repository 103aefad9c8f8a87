"""Which steps are done, judged from content and not from time stamps.

Each step's declared output is an empty stamp. Runs are not declared, because Snakemake deletes the outputs of a job
that it reruns or that fails. Before Snakemake looks, `reconcile` makes the stamps agree with what is on disk.
"""

import json
import logging
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from rpscore._files import fingerprint, source_fingerprint
from rpscore.errors import NewerFormatError, StoreError
from rpscore.store.atomic import remove, replacing
from rpscore.store.folder import Folder
from rpscore.store.reader import check_store
from rpscore.sweep.plan import Plan

log = logging.getLogger("rpscore")
WHOLE = "all"  # the name of a step that is about the whole config


def is_stored(folder: Folder, identity: str) -> bool:
    try:
        check_store(folder.run(identity))
    except NewerFormatError:
        raise
    except StoreError as error:
        if folder.run(identity).exists():
            log.warning("%s. It counts as not yet simulated", error)
        return False
    return True


class Ledger:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.folder = plan, plan.folder

    @cached_property
    def fingerprints(self) -> dict[tuple[str, str], str]:
        """Of all that goes into each step after measuring, by (step, name)."""
        reducing, drawing = source_fingerprint("estimators", "tables"), source_fingerprint("plots")
        found = {}
        for name, sweep in self.plan.sweeps.items():
            rows = [[row.parameters, [batch.identity for batch in row.batches]] for row in sweep.rows]
            found["reduce", name] = fingerprint([rows, list(sweep.axes.items()), sweep.measure, reducing])
        for name, album in self.plan.albums.items():
            found["draw", name] = fingerprint([[(own, found["reduce", own]) for own in album], drawing])
        if self.plan.keys.paper:
            found["paper", WHOLE] = fingerprint([sorted(found.items()), source_fingerprint("paper")])
        found["report", WHOLE] = fingerprint(
            [list(found.items()), repr(self.plan.config), source_fingerprint("report")]
        )
        return found

    def _entry_path(self, step: str, name: str) -> Path:
        return self.folder.stamp(step, name).with_suffix(".json")

    def entry(self, step: str, name: str) -> dict[str, Any]:
        try:
            return json.loads(self._entry_path(step, name).read_bytes())
        except (OSError, ValueError):
            return {"fingerprint": None, "source": None, "files": []}

    def record(self, step: str, name: str, files: Iterable[Path], **details: Any) -> None:
        """Note what a step wrote, and take away what only its previous result had."""
        names = [str(path.relative_to(self.folder.root)) for path in files]
        self._remove(set(self.entry(step, name)["files"]) - set(names))
        entry = {"fingerprint": self.fingerprints[step, name], "source": self.plan.source, "files": names, **details}
        with replacing(self._entry_path(step, name)) as aside:
            aside.write_text(json.dumps(entry))
        self.stamp(step, name)

    def stamp(self, step: str, name: str) -> None:
        with replacing(self.folder.stamp(step, name)) as aside:
            aside.touch()

    def reconcile(self) -> None:
        for name, job in self.plan.jobs.items():
            stored = [is_stored(self.folder, run.batch.identity) for run in job.runs]
            if not all(stored):
                remove(self.folder.stamp("simulate", name))
            elif not self.folder.stamp("simulate", name).exists():
                self.stamp("simulate", name)
        for (step, name), expected in self.fingerprints.items():
            entry = self.entry(step, name)
            if entry["fingerprint"] != expected or not all(
                (self.folder.root / file).exists() for file in entry["files"]
            ):
                remove(self.folder.stamp(step, name))

    def withdraw_stale(self) -> None:
        """Delete the tables and figures that this config has outdated, so that a failure cannot leave them on show."""
        for step in ("reduce", "draw", "paper", "report"):
            for path in (self.folder.work / step).glob("[!.]*.json"):
                entry, expected = self.entry(step, path.stem), self.fingerprints.get((step, path.stem))
                if entry["fingerprint"] != expected and (expected or entry["source"] == self.plan.source):
                    remove(self.folder.stamp(step, path.stem))
                    self._remove(entry["files"])
                    path.unlink()

    def _remove(self, files: Iterable[str]) -> None:
        for file in files:
            if (self.folder.root / file).parent.resolve() in self._own_folders and not file.endswith(".."):
                remove(self.folder.root / file)

    @cached_property
    def _own_folders(self) -> set[Path]:
        return {
            path.resolve() for path in (self.folder.root, self.folder.tables, self.folder.sweeps, self.folder.figures)
        }
