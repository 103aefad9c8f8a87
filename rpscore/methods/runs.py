"""Describes how a sweep was run: its mobility, its start, its duration and its replicas."""

import math
from collections import Counter
from collections.abc import Iterator

from rpscore._wording import BySpecies, Statement, series
from rpscore.games.mean_field import equal_shares, fixed_point
from rpscore.keys.converters import Deferred
from rpscore.methods.merging import Case, Cases, sentence
from rpscore.methods.values import all_values, column_name, listed, one_value
from rpscore.models.point import MODELS, ModelPoint, Trait
from rpscore.sweep.axes import Grid
from rpscore.sweep.grid import Sweep
from rpscore.sweep.point_values import PointValues
from rpscore.sweep.rows import Row
from rpscore.sweep.taken_names import POINT


def model_sentences(cases: Cases) -> list[str]:
    """Give the sizes, the numerical settings and the mobility of points that have one model."""
    exchanges = any(row.parameters["epsilon"] for row, _ in cases.members)
    return cases.sentences(lambda case: _model_statements(case, cases.grid, exchanges))


def _model_statements(case: Case, grid: Grid, exchanges: bool) -> Iterator[Statement]:
    """Describe one point of a model. `exchanges` says whether any point has an epsilon above 0."""
    point, payoffs = case.row.point, case.settings["game"].payoffs
    yield from point.setup_statements()
    if Trait.SPACE in point.traits:
        yield _mobility(case, grid, exchanges)
    if "degree" in MODELS[point.name].represents:
        if payoffs:
            total = "mean" if payoffs.average else "sum"
            yield Statement(f"a player's payoff was the {total} over its present neighbours")
    elif payoffs:
        yield Statement("a player's payoff was its mean against the densities of the strategies")
    elif "near" in point.game.features:
        yield Statement("fractions of neighbours were replaced by densities")
    if Trait.SPACE not in point.traits and point.game.features & {"within", "near with a radius"}:
        yield Statement("without space, distances played no part")


def _mobility(case: Case, grid: Grid, exchanges: bool) -> Statement:
    """Give the rate of exchange and the diffusion constant, or their least values in a schedule."""
    point, space = case.row.point, case.row.point.space
    D, epsilon = case.row.parameters["D"], case.row.parameters["epsilon"]
    is_scheduled = PointValues(case.settings, grid).mobility_schedules
    least = " at its lowest" if is_scheduled else ""
    if Trait.INDIVIDUALS not in point.traits:
        template = f"the diffusion constant was D = {{}}{least}, with the system's side as the unit"
        return Statement(template + " of length", D)
    if not exchanges and not is_scheduled:
        return Statement("there was no additional mixing by exchanges of neighbours (ε = 0)")
    unit = "site" if space.capacity == 1 else "place"
    template = f"each {unit} also exchanged its content with a random neighbour at the rate ε = "
    exchange = Statement(template + "{}" + least, epsilon)
    if not space.has_geometry or space.graph is not None:
        return exchange
    squared_bond = space.lattice.mean_squared_bond(space.dim)
    relation = f"{one_value(squared_bond)} × " * (squared_bond != 1)
    relation += "ε/L²" if space.dim == 1 else f"ε/({space.dim}L²)"
    is_irregular = space.removed_sites or space.rewired or space.long_range
    gives = "on the regular lattice would give" if is_irregular else "gives"
    template = f", which {gives} the diffusion constant D = {relation} = {{}}, with L as the unit"
    return exchange.then(template + " of length", D)


def start_statements(case: Case) -> Iterator[Statement]:
    """Describe a point's initial condition, and where its densities come from."""
    point, species = case.row.point, case.row.point.game.species
    numbers = tuple(case.row.start[f"start_density_{name}"] for name in species)
    given = case.settings["densities"]
    if isinstance(given, dict) and given.keys() <= set(species):
        given = tuple(given.get(name, 0.0) for name in species)
    has_formulas = isinstance(given, tuple) and any(isinstance(part, Deferred) for part in given)
    densities = BySpecies(species, given if has_formulas and point.space.dim else numbers)
    start = point.start.statement(point.space, densities)
    origin = "the mean-field fixed point, with " * _is_at_fixed_point(point, numbers)
    yield Statement(f"each run started from {origin}{start.template}", *start.values)
    is_drawn = Trait.INDIVIDUALS in point.traits and point.space.dim
    if is_drawn and point.start.has_random_numbers_of(len(species)).any():
        yield Statement("each site's initial state was drawn independently")


def _is_at_fixed_point(point: ModelPoint, densities: tuple[float, ...]) -> bool:
    """Whether a point's starting `densities` were chosen as the fixed point of its game."""
    if not point.start.has_default_densities or not (point.space.dim or point.start.is_uniform):
        return False
    # Without a fixed point the default is equal shares, so other densities need no search for one.
    is_equal = math.dist(densities, equal_shares(point.game)) < 1e-9
    return not is_equal or fixed_point(point.game.before_steps) is not None


def duration_statements(case: Case) -> Iterator[Statement]:
    """Say how long a point's runs lasted."""
    row, setting = case.row, case.settings["time"]
    if isinstance(setting, str):  # It is a multiple of N, such as "10N".
        factor = float(setting.removesuffix("N"))
        formula = "N" if factor == 1 else f"{one_value(factor)}N"
    else:
        formula = one_value(setting) if isinstance(setting, Deferred) else ""
    time = Statement("runs lasted until t = ")
    time = (time.then("{} = ", formula) if formula else time).then("{}", row.point.time)
    yield time.then(", unless a species died out before" * row.batches[0].record.until_extinct)


def independent_streams(row: Row) -> int:
    """Return the number of independent streams of random numbers among a point's replicas."""
    return sum(min(row.point.streams_of(batch.replicas), used) for batch, used in row.used_batches)


def replica_sentences(sweep: Sweep, cases: Cases) -> list[str]:
    """Say how many points and replicas there were, and which of them shared their noise."""
    sentences = _grid_sentences(sweep, cases.grid)
    each = " at each point" * (len(sweep.rows) > 1)
    are_few_counts = len({row.replicas for row in sweep.rows}) <= 2 and not sweep.rounds

    def count(case: Case) -> Iterator[Statement]:
        """Give a point's number of replicas."""
        if not case.row.point.is_random:
            yield Statement("the dynamics were deterministic, so one run sufficed")
        elif case.row.replicas == 1:
            yield Statement(f"we made a single run{each}")
        elif are_few_counts:  # Each count gets a sentence, which says where it holds.
            yield Statement(f"we simulated {one_value(case.row.replicas)} replicas{each}")
        else:
            yield Statement(f"we simulated {{}} replicas{each}", case.row.replicas)

    sentences += cases.sentences(count)
    if rounds := sweep.rounds:
        initial = rounds.costs.replicas
        added = sum(row.replicas for row in sweep.rows) - sum(initial)
        aim = f"Aiming at confidence intervals of {rounds.precision}"
        sentences.append(
            f"{aim}, we had begun with {all_values(initial)}{each}, and added {added:,} in all."
            if added
            else f"{aim}, we added no further replicas."
        )
    return sentences + cases.sentences(_noise_statements) + _sentences_on_shared_runs(sweep)


def _grid_sentences(sweep: Sweep, grid: Grid) -> list[str]:
    """Say how the values of the swept parameters were combined, if there are several."""
    swept = [name for name, labels in sweep.axes.items() if len(labels) > 1]
    count = f"{len(sweep.rows):,}"
    if POINT in swept:
        return [f"In all, {count} parameter points with these values were simulated."]
    if len(swept) < 2:
        return []
    names = (column_name(name, grid.user_names) for name in swept)
    return [f"All {count} combinations of {series(names)} were simulated."]


def _noise_statements(case: Case) -> Iterator[Statement]:
    """Say what a point's replicas have shared, and how often its disorder was drawn."""
    row, point = case.row, case.row.point
    streams = independent_streams(row)
    yield from point.sharing_statements(row.replicas, streams)
    if row.replicas > 1 and point.is_disordered:
        drawn = ["the quenched disorder"] * bool(point.space.is_random or point.random_maps)
        drawn += ["the switching times"] * any(
            schedule.has_random_phase for schedule in point.game.schedules
        )
        owner = "each replica" if streams == row.replicas else "each group"
        had = f"{owner} had its own" if streams > 1 else "all replicas had one"
        yield Statement(f"{had} realisation of {series(drawn)}")


def _sentences_on_shared_runs(sweep: Sweep) -> list[str]:
    """Say which of a sweep's points are not independent of one another."""
    lineages = {row.batches[0].lineage: row for row in sweep.rows}
    sharing = Counter(row.point.shared_events for row in lineages.values())
    clauses = []
    if any(count > 1 for events, count in sharing.items() if events is not None):
        clauses.append(
            "parameter points with the same lattice and similar total rates used the same sequences"
            " of update sites (multispin coding), so their statistical errors are correlated"
        )
    if len({(row.batches[0].lineage, row.point.time) for row in sweep.rows}) > len(lineages):
        clauses.append("results for different durations came from the same trajectories")
    return list(map(sentence, clauses))


def watched_statements(case: Case) -> Iterator[Statement]:
    """Say whose loss counts as an extinction, unless that is any species."""
    if watched := case.row.batches[0].record.watched:
        names = [case.row.point.game.species[state - 1] for state in watched]
        yield Statement.fixed(f"only the loss of {listed(names, 'or')} counted as an extinction")
