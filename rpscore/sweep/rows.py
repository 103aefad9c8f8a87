"""Turns the settings of one grid point into a row of the table, with its model and its batches."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from rpscore.config.schema import SweepKeys
from rpscore.errors import ConfigError
from rpscore.games.species_groups import SpeciesGroups
from rpscore.measurements.declaration import IN_TIME, Measurement, Needs
from rpscore.models import MODELS
from rpscore.models.batch import Batch
from rpscore.models.point import ModelPoint, Request
from rpscore.releases.defaults import THIS_RELEASE, Release
from rpscore.starts.kinds.resumed import ResumedStart
from rpscore.starts.start import START_DENSITY
from rpscore.sweep.axes import Grid
from rpscore.sweep.batches import RecordingWishes, UsedBatch, divide_into_batches, record_of
from rpscore.sweep.locking import locking_caveats
from rpscore.sweep.point_game import game_of, surroundings_of
from rpscore.sweep.point_space import check_features, check_keys, space_of
from rpscore.sweep.point_start import check_array, start_of
from rpscore.sweep.point_values import PointValues
from rpscore.sweep.settings import Settings, label_of
from rpscore.sweep.start_notes import central_node_caveats, removed_sites_caveats, start_caveats
from rpscore.sweep.taken_names import MODEL_POINT_KEYS


class MeasureSettings(NamedTuple):
    """The keys `transient`, `groups` and `order`, which say how a point's runs are measured."""

    transient: float | None = None
    groups: tuple[tuple[str, tuple[str, ...]], ...] = ()
    order: str | None = None

    @property
    def attributes(self) -> dict[str, Any]:
        """The settings that are not None, as attributes to give a run before it is measured."""
        groups = {name: list(members) for name, members in self.groups} or None
        settings = {"transient": self.transient, "groups": groups, "order": self.order}
        return {name: value for name, value in settings.items() if value is not None}


@dataclass(frozen=True)
class Row:
    """A row of a sweep's table: one grid point, and the batches that simulate it."""

    parameters: dict[str, Any]  # the leading columns of the table, with the values really used
    used_batches: tuple[UsedBatch, ...]
    start: dict[str, Any]  # the columns that show the start and the layout that were used
    caveats: tuple[str, ...]  # the reasons why the row's results may mislead
    behind_mobility: frozenset[str]  # the parameters from which L, D and epsilon are worked out
    measure_settings: MeasureSettings

    @property
    def species(self) -> tuple[str, ...]:
        """The names that are measured: the groups of species, and then the ungrouped species."""
        return SpeciesGroups.of(self.point.game.species, dict(self.measure_settings.groups)).names

    @property
    def batches(self) -> list[Batch]:
        """The batches that simulate this row, in the order of their replicas."""
        return [batch for batch, _ in self.used_batches]

    @property
    def point(self) -> ModelPoint:
        """The model's point, with all its parameters, which each batch of this row simulates."""
        return self.used_batches[0].batch.point

    @property
    def replicas(self) -> int:
        """The number of replicas that this row uses, without any that only fill up its batches."""
        return sum(used for _, used in self.used_batches)

    def with_batches(self, used_batches: tuple[UsedBatch, ...]) -> "Row":
        """Return this row with other batches, and with their number of replicas."""
        replicas = sum(used for _, used in used_batches)
        return replace(
            self, parameters=self.parameters | {"replicas": replicas}, used_batches=used_batches
        )

    @property
    def inputs(self) -> list[Any]:
        """All that determines this row's line of the table, in a form that can be hashed."""
        batches = [batch.identity for batch in self.batches]
        return [self.parameters, self.start, self.caveats, self.measure_settings, batches]


@dataclass(frozen=True)
class RowMaker:
    """Makes the rows of one sweep, from what they all have in common."""

    grid: Grid
    seed: int
    measurements: list[Measurement]
    keys: SweepKeys
    avoids_tiles: bool = False  # `layout: auto` takes an exact layout, whatever is measured
    splits_streams: bool = False  # No correlation among replicas counts as known.
    resumed: ResumedStart | None = None  # It replaces the start that the keys ask for.

    def row(self, settings: Settings, release: Release = THIS_RELEASE) -> Row:
        """Check one grid point, and return its row, which holds its batches and its caveats.

        With an earlier `release`, the result is the row that that release made.
        """
        if settings["time"] is None:
            raise ConfigError("time: this key is required")
        values = PointValues(settings, self.grid)
        check_keys(values, settings)
        parameters = {name: values.shown(name) for name in self.grid.columns}
        parameters |= values.mobility()._asdict() | ({"dim": None} if values.lacks_geometry else {})
        game_names = values.sources(tuple(values["game"].rate_names))
        model: Any = MODELS[values["model"]]
        if self.resumed and not model.resumes:
            raise ConfigError(f"{model.name} cannot go on from a state: simulate it in one run")
        suitable = [
            measurement
            for measurement in self.measurements
            if not measurement.objection(model, parameters["dim"])
        ]
        needs, measure_settings = (
            {measurement.needs for measurement in suitable},
            self._measure_settings(values),
        )
        request = replace(
            self._request(values, game_names, release),
            in_time=self.splits_streams or bool(needs & IN_TIME),
            true_noise=self.avoids_tiles
            or any(measurement.of_fluctuations for measurement in suitable),
            of_extinction=any(measurement.of_extinction for measurement in suitable),
            twins=Needs.TWIN in needs,
        )
        check_features(model, request.space, request.game)
        point = release.point(model, request)
        check_array(point)

        replicas = values["replicas"] if point.is_random or self.resumed else 1
        wishes = RecordingWishes(
            needs=needs,
            frames=values["frames"],
            frame_interval=values["frame_interval"],
            samples=values["samples"],
            watch=self.keys.watch,
            rules=values["game"],
            transient=measure_settings.transient,
        )
        record = record_of(point, wishes)
        if record.until_extinct and replicas > point.first_batch_size:
            point = release.point(model, replace(request, until_extinct=True))
        model_settings = point.settings()
        parameters |= {
            name: model_settings.get(name) for name in parameters if name in MODEL_POINT_KEYS
        }
        layout = {"layout": model_settings["layout"]} if "layout" in model_settings else {}
        behind_mobility = values.sources(("L", "D", "epsilon")) - game_names
        graph = values.key("graph")
        caveats = [
            *values.caveats(is_resumed=bool(self.resumed)),
            *point.caveats(),
            *start_caveats(point),
            *removed_sites_caveats(point, replicas),
            *central_node_caveats(point, bool(record.twin), graph.labels if graph else ()),
            *locking_caveats(point, record, needs),
        ]
        return Row(
            parameters=parameters | {"replicas": replicas},
            used_batches=divide_into_batches(point, record, replicas),
            start=_start_columns(point, label_of(values["start"])) | layout,
            caveats=tuple(caveats),
            behind_mobility=frozenset(behind_mobility & set(self.grid.parameters)),
            measure_settings=measure_settings,
        )

    def _measure_settings(self, values: PointValues) -> MeasureSettings:
        """Check the keys `transient` and `groups` at a grid point, and return their values."""
        transient = values.evaluated(self.grid.transient, "transient")
        if transient and transient >= values["time"]:
            raise ConfigError(
                f"transient: {transient:g} leaves nothing of a run of {values['time']:g}"
            )
        SpeciesGroups.of(values["game"].species, self.grid.groups)
        return MeasureSettings(transient, tuple(self.grid.groups.items()), self.keys.order)

    def _request(self, values: PointValues, game_names: set[str], release: Release) -> Request:
        """Build a grid point's game, space and start, and gather them in a request to its model.

        `game_names` holds all the names on which the game's rates depend.
        """
        model = MODELS[values["model"]]
        space = space_of(values, game_names)
        start = self.resumed or start_of(values, values["game"].species)
        game = game_of(
            values,
            game_names,
            release.rounds_rates,
            surroundings_of(model, space, start),
            self.resumed,
        )
        return Request(
            game=game,
            space=space,
            time=values["time"],
            seed=self.seed,
            start=start,
            replicas=values["replicas"],
            has_scheduled_mobility=bool(values.mobility_schedules),
            **values.mobility()._asdict(),
            model_keys={
                name: getattr(self.keys, name) if key.of_whole_sweep else values[name]
                for name, key in model.keys.items()
            },
        )


def _start_columns(point: ModelPoint, name: str | None) -> dict[str, Any]:
    """Return the table's columns that show a point's start: its `name` and its densities."""
    start, game = point.start, point.game
    densities = start.reported_densities(game, point.space)
    columns = [START_DENSITY + species for species in game.species]
    return {"start": name or start.kind} | dict(zip(columns, densities.tolist(), strict=True))
