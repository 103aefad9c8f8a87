"""A whole config, expanded into sweeps, runs and jobs."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rpscore.claims.claimed_rows import check_claim
from rpscore.config.locating import config_path
from rpscore.config.misplaced_keys import misplaced_key
from rpscore.config.reading import read_config
from rpscore.config.schema import ConfigKeys, validated
from rpscore.errors import ConfigError
from rpscore.formats.named_files import files_beside
from rpscore.formats.summaries import collecting_summaries
from rpscore.keys.converters import MAX_POINTS
from rpscore.models.batch import Batch
from rpscore.models.batch_groups import BatchGroup
from rpscore.releases.earlier_runs import earlier_runs
from rpscore.store.folder import Folder
from rpscore.sweep.axes import Grid
from rpscore.sweep.batches import MAX_RUNS
from rpscore.sweep.cost import measuring_cost, simulating_cost
from rpscore.sweep.fonts import warn_of_missing_letters
from rpscore.sweep.grid import Sweep, expand
from rpscore.sweep.jobs import Job, Run, jobs_for
from rpscore.sweep.rows import Row


@contextmanager
def _naming(key: str) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        raise ConfigError(f"{key}: {error}") from None


def _checked_keys(config: dict[str, Any], file: Path | None) -> ConfigKeys:
    try:
        return validated(ConfigKeys, config)
    except ConfigError as error:
        raise ConfigError(misplaced_key(config, file) or str(error)) from None


class Plan:
    """All that a config asks for.

    `source` tells the config from others that write to the same folder. For a file it is the
    absolute path, and files that the config names are also looked for beside it.
    """

    def __init__(self, config: dict[str, Any], source: str = "") -> None:
        self.config, self.source = config, source
        file = Path(source) if Path(source).is_absolute() else None
        self.sweeps: dict[str, Sweep] = {}
        self.runs: dict[str, Run] = {}  # by identity
        with files_beside(file), collecting_summaries() as self.files_read:
            self.keys = _checked_keys(config, file)
            self.folder = Folder(self.keys.results)
            self._expand_sweeps()
        warn_of_missing_letters(self.sweeps.values())
        for name, claim in self.keys.claims.items():
            with _naming(f"claims.{name}"):
                check_claim(claim, self.sweeps)
        measure = {name: sweep.measure for name, sweep in self.sweeps.items()}
        jobs = list(jobs_for(self.runs, measure, self.keys.job_seconds))
        self.jobs = {job.name: job for job in jobs}

    @classmethod
    def of_file(cls, name: str) -> "Plan":
        """That of a config file, or of a bundled config."""
        path = config_path(name)
        return cls(read_config(path), str(path.resolve()))

    def _expand_sweeps(self) -> None:
        """Expand every sweep into its rows, and collect the runs that they need."""
        grids, stored_by_earlier_releases = self._grids(), earlier_runs(self.folder)
        for name, keys in self.keys.sweeps.items():
            with _naming(f"sweeps.{name}"):
                sweep = expand(name, keys, grids[name], self.keys.seed, stored_by_earlier_releases)
                self.sweeps[name] = sweep
                for row in sweep.rows:
                    self._add_runs(sweep, row)

    def _grids(self) -> dict[str, Grid]:
        """Their size is checked before any is expanded."""
        grids = {}
        for name, keys in self.keys.sweeps.items():
            with _naming(f"sweeps.{name}"):
                grids[name] = Grid(keys)
        if (total := sum(grid.size for grid in grids.values())) > MAX_POINTS:
            largest = max(grids, key=lambda name: grids[name].size)
            raise ConfigError(
                f"sweeps.{largest}: the config has {total:,} grid points,"
                f" and the limit is {MAX_POINTS:,}"
            )
        return grids

    def _add_runs(self, sweep: Sweep, row: Row) -> None:
        for batch, used in row.shares:
            if batch.identity not in self.runs:
                self._check_memory(batch, title := sweep.title(row))
                title += f", batch {batch.number}" if len(row.shares) > 1 else ""
                self.runs[batch.identity] = Run(batch, row.parameters, title)
            run = self.runs[batch.identity]
            run.used = max(run.used, used)
            run.sweeps.add(sweep.name)
            run.all_measure_settings += (
                [] if row.measure_settings in run.all_measure_settings else [row.measure_settings]
            )
        if len(self.runs) > MAX_RUNS:
            raise ConfigError(f"the config needs more than the limit of {MAX_RUNS:,} runs")

    def _check_memory(self, batch: Batch, title: str) -> None:
        needed = (
            max(simulating_cost(BatchGroup((batch,))).memory, measuring_cost(batch).memory) / 1e9
        )
        if needed > (limit := self.keys.max_memory_gb):
            raise ConfigError(
                f"a job for {title} would need {needed:,.1f} GB of memory, and the limit is"
                f" {limit:g} GB. Lower L, grid or frames, or raise max_memory_gb"
            )

    @property
    def points(self) -> int:
        """The rows of all tables."""
        return sum(len(sweep.rows) for sweep in self.sweeps.values())

    @property
    def has_claims(self) -> bool:
        """Whether it gets a scorecard."""
        return bool(self.keys.paper or self.keys.claims)

    def jobs_of(self, sweep: str) -> list[Job]:
        """Those whose runs a sweep uses."""
        return [job for job in self.jobs.values() if sweep in job.sweeps]
