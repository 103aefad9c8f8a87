"""Plans a simulation that has no `time`, with the defaults that a long run would get."""

from dataclasses import dataclass, replace
from typing import Any

from rpscore.errors import ConfigError
from rpscore.stepping.from_run import planned_row
from rpscore.stepping.origin import Origin
from rpscore.stepping.point_keys import PointKeys
from rpscore.stepping.recording import Wishes
from rpscore.sweep.batches import UsedBatch
from rpscore.sweep.rows import MeasureSettings, Row
from rpscore.sweep.settings import names_in

_LONG_TIME, _FEWEST_SAMPLES = 1000.0, 64
_SAMPLES_OF_A_PERIOD = 512  # So many cover the phases of a periodic schedule evenly.
_MANY_SWITCHES = 1e4  # A run in which a schedule steps so often counts as long too.
# Counting a large system takes about as long as simulating it for one reaction time. So by default
# it is sampled only once in this many of them, or at the end of each step if that is sooner.
_LARGE_SYSTEM, _REACTION_TIMES_PER_SAMPLE = 2**18, 8


@dataclass(frozen=True)
class OpenEnded:
    """The plan of a simulation without an end. Its row is that of a long run."""

    keys: PointKeys  # from which the row was made
    settings: dict[str, Any]  # the keys in which those differ from the user's
    row: Row
    wishes: Wishes
    measure_settings: MeasureSettings

    def with_settings(self, keys: PointKeys) -> PointKeys:
        """Return the user's keys, perhaps with other rates, as those of the same long run."""
        return keys.updated(**self.settings)

    @property
    def kept_keys(self) -> dict[str, Any]:
        """The keys that a run of any `time` needs to be simulated in the same way."""
        kept = self.row.point.kept_keys(self.row.replicas)
        names = "layout", *["streams"] * (self.row.replicas > 1)
        return {name: kept[name] for name in names if name in kept}


def open_ended(keys: PointKeys, seed: int, origin: Origin | None) -> OpenEnded:
    """Check the keys of a `Simulation`, warn of their caveats, and decide what it will record."""
    grid, values = keys.grid, keys.values
    if "time" in names_in([grid.shared, grid.schedules, grid.transient]):
        raise ConfigError("a formula uses `time`, which a Simulation lacks, since it has no end")
    frames, interval = values["frames"], values["frame_interval"]
    settings: dict[str, Any] = {"time": _long_time(keys), "transient": None}
    settings |= {"frames": 1, "frame_interval": None} if interval else {}
    long_keys = keys.updated(**settings)
    # The correlation among replicas on one stream is known only for long runs at steady rates.
    row = planned_row(long_keys, seed, origin, splits_streams=values["replicas"] > 1)
    record = row.batches[0].record
    if record.twin:
        raise ConfigError("measure: a Simulation runs no twins. Use `rpscore.simulate`")
    is_sparse = row.point.space.sites > _LARGE_SYSTEM and not (
        values["samples"] or keys.checked.measure
    )
    period = max((schedule.period or 0.0 for schedule in keys.schedules), default=0.0)
    wishes = Wishes(
        samples=values["samples"]
        or max(_SAMPLES_OF_A_PERIOD if period else _FEWEST_SAMPLES, record.samples),
        period=period,
        sample_gap=is_sparse * _REACTION_TIMES_PER_SAMPLE / (row.point.game.fastest_rate or 1),
        frames=frames if interval else record.frames,
        frame_interval=interval or record.frame_interval,
        is_interval_fixed=bool(interval),
    )
    record = replace(record, until_extinct=False, log_from=None)
    batches = (UsedBatch(replace(batch, record=record), used) for batch, used in row.used_batches)
    transient = values.evaluated(grid.transient, "transient")
    measure_settings = row.measure_settings._replace(transient=transient)
    return OpenEnded(
        long_keys, settings, row.with_batches(tuple(batches)), wishes, measure_settings
    )


def _long_time(keys: PointKeys) -> float:
    """Return the time of a run that counts as long, and that outlasts all steps at given times."""
    repeating = [schedule.pace for schedule in keys.schedules if not schedule.at]
    time = min([_LONG_TIME, *(_MANY_SWITCHES / pace for pace in repeating if pace)])
    return max([time, *(2 * step for schedule in keys.schedules for step in schedule.at)])
