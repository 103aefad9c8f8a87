"""What programs, configs and stored results rely on. Add to these lists; never take from them.

Each list is compared in both directions, so a new public name fails a test until it is listed here.
"""

import hashlib
import inspect
import shutil
import warnings
from operator import attrgetter

import numpy as np
import pandas as pd
import pytest
import typer

import rpscore
from rpscore.analyses.declaration import ANALYSIS_KEYS
from rpscore.analyses.laws import LOGARITHMIC_AXES
from rpscore.claims.declaration import CLAIM_KEYS, EXTREMES, READING_KEYS
from rpscore.cli import EXIT_CODES, app
from rpscore.config.bundled_configs import bundled_configs
from rpscore.config.measuring import MEASURE_KEY
from rpscore.config.reading import read_config
from rpscore.config.schema import MODEL_KEYS, ConfigKeys, SweepKeys, validated
from rpscore.formats.file_options import (
    FILE_KEYS,
    GRAPH_OPTIONS,
    GRID_OPTIONS,
    MATRIX_OPTIONS,
    TABLE_OPTIONS,
)
from rpscore.formulas.operators import OPERATORS
from rpscore.games.bundled_games import GAME_NAMES, bundled_rules
from rpscore.games.game_key import GAME_KEYS
from rpscore.games.payoffs import UPDATES
from rpscore.models import MODELS
from rpscore.releases.defaults import EARLIER_RELEASES
from rpscore.spaces.lattice import LATTICES
from rpscore.spaces.site_values import DISTRIBUTIONS
from rpscore.spaces.space import BOUNDARIES
from rpscore.starts.start_key import named_kinds
from rpscore.sweep.plan import Plan
from rpscore.sweep.rows import RowMaker
from tests.planning import first_batch, plan_of
from tests.running import FIXTURES, ROOT, chunks, tabulate

RELEASE = FIXTURES / "release_0.1.0"
# The arguments of each function and method, in their order. Those after * are keywords only.
FUNCTIONS = {
    "simulate": "model * seed threads progress **keys",
    "measure": "run *names frame_interval boundary dim progress empty species transient groups"
    " order",
    "analyse": "results **keys",
    "run": "config cores * progress",
    "theory": "mu sigma D",
    "open_results": "path",
    "open_run": "path",
    "plot_snapshot": "run * replica frame ax dim empty species legend space_time",
    "plot_sweep": "sweep name * kind x y ax **look",
    "animate": "run * replica fps ax",
    "view": "simulation * port browser **ranges",
    "Simulation": "model * seed threads progress **keys",
    "Simulation.advance": "duration",
    "Simulation.set": "**rates",
    "Simulation.reset": "",
    "Simulation.snapshot": "",
    "Results.run": "sweep batch **point",
    "Results.runs": "sweep **point",
    "Theory.lyapunov": "densities",
    "Theory.manifold": "y_A y_B",
    "Theory.to_y": "densities",
    "Theory.to_z": "densities",
    "Theory.to_densities": "z",
}
COMMANDS = {
    "studies": "",
    "init": "path --from",
    "plan": "config --cores -c --reactions",
    "run": "config --cores -c --profile --verbose",
    "prune": "configs --yes -y",
    "view": "config --sweep --port --no-browser --threads",
}
PROGRAM = typer.main.get_command(app)


def spellings(command):
    """List the arguments of a command, and every spelling of its options."""
    return [spelling for parameter in command.params for spelling in parameter.opts]


def members(instance):
    """List the public attributes, properties and methods of an object."""
    return [name for name in dir(instance) if not name.startswith("_")]


def options_of(key):
    """List the values among which a `Key` lets the user choose."""
    return key.schema["enum"]


# For each kind of public name, a function that lists the present names, and the promised names.
NAMES = {
    "package": (
        lambda: rpscore.__all__,
        """simulate measure analyse run theory open_results open_run plot_snapshot plot_sweep
        animate view Simulation Results Theory ConfigError MeasurementError RpscoreError
        SimulationError StoreError __version__""",
    ),
    "functions and methods": (lambda: [*public_functions(), "Simulation"], " ".join(FUNCTIONS)),
    "simulation": (
        lambda: members(rpscore.Simulation("rate_equations")),
        "advance set reset time state densities species rates keys run snapshot seed changes",
    ),
    "theory": (
        lambda: members(rpscore.theory()),
        """mu sigma D fixed_point omega_0 c1 c2 c3 velocity wavelength lyapunov manifold to_y to_z
        to_densities""",
    ),
    "results": (
        lambda: members(rpscore.open_results(RELEASE / "results")),
        "tables sweeps samples run runs methods",
    ),
    "commands": (lambda: PROGRAM.commands, " ".join(COMMANDS)),
    **{
        f"arguments of the command {name}": (
            lambda name=name: spellings(PROGRAM.commands[name]),
            promised,
        )
        for name, promised in COMMANDS.items()
    },
    "options without a command": (
        lambda: [*spellings(PROGRAM), *PROGRAM.context_settings["help_option_names"]],
        "--version --help -h",
    ),
    "exit codes": (lambda: map(str, EXIT_CODES), "0 1 2 130"),
    "profiles": (
        lambda: [path.parent.name for path in ROOT.glob("profiles/*/config.yaml")],
        "default local pbs slurm",
    ),
    "config keys": (
        lambda: ConfigKeys.model_fields,
        """seed results sweeps paper job_seconds checkpoint_seconds max_memory_gb max_job_seconds
        title source claims analyses""",
    ),
    "sweep keys": (
        lambda: SweepKeys.model_fields,
        """model dim L D epsilon mu sigma time replicas measure game rates boundary start densities
        amplitude frames frame_interval samples grid dt layout tile streams watch parameters
        points resolution transient groups shape neighbours graph rewired long_range capacity
        removed maps schedules order precision budget""",
    ),
    "keys of a game": (
        lambda: GAME_KEYS,
        "species reactions cyclic matrix outcome name sets payoffs update average",
    ),
    "keys of a claim": (
        lambda: CLAIM_KEYS,
        """statement quantity reason value table at where take minus divided_by expected tolerance
        at_least at_most""",
    ),
    "keys of minus and divided_by": (lambda: READING_KEYS, "value table at where take"),
    "keys of an analysis": (
        lambda: ANALYSIS_KEYS,
        "threshold in by level fit against law free between table at where precision budget",
    ),
    "keys of a graph's file": (lambda: GRAPH_OPTIONS, "file variable header columns adjacency"),
    "keys of a matrix's file": (lambda: MATRIX_OPTIONS, "file variable header index trim decimal"),
    "keys of a grid's file": (
        lambda: GRID_OPTIONS,
        "file variable header index trim decimal columns channel",
    ),
    "keys of a file of points": (lambda: TABLE_OPTIONS, "file columns decimal"),
    "keys of a start": (
        lambda: offered_for(start={"?": 0}),
        """kind of radius at array file variable header index trim decimal columns channel empty
        species name""",
    ),
    "keys of a graph": (
        lambda: offered_for(graph={"?": 0}),
        "file variable header columns adjacency edges nodes labels name",
    ),
    "keys of a range": (lambda: offered_for(mu={"?": 0}), "from to points spacing"),
    "keys of a mesh": (lambda: offered_for(points={"?": 0}), "simplex steps"),
    "keys of a schedule": (lambda: offered_for(schedules={"k": {"?": 0}}), "values every rate at"),
    "keys of a neighbourhood": (lambda: offered_for(neighbours={"?": 0}), "radius"),
    "spacings": (
        lambda: offered_for(mu={"from": 1, "to": 2, "points": 2, "spacing": "?"}),
        "linear log",
    ),
    "methods": (
        lambda: options_of(ANALYSIS_KEYS["by"]),
        "level peak crossing scaling collapse merging",
    ),
    "laws": (lambda: LOGARITHMIC_AXES, "power exponential logarithmic linear"),
    "extremes in a claim": (lambda: EXTREMES, "largest smallest"),
    "decimal signs": (lambda: options_of(FILE_KEYS["decimal"]), "point comma"),
    "channels": (lambda: options_of(FILE_KEYS["channel"]), "brightness opacity"),
    "bundled configs": (
        bundled_configs,
        """paper quick large threshold_200 alliances basins chaos cliff coarsening colicin
        eight_species five_species group_defence metapopulation random_rates small_world toxin
        two_habitats vacancies weakest contact uneven_cycle loners pulse""",
    ),
    "models": (lambda: MODELS, "lattice spde drde cgle well_mixed sde rate_equations"),
    "layouts": (lambda: options_of(MODEL_KEYS["layout"]), "auto points replicas wide tiles scalar"),
    "resolutions": (lambda: options_of(MODEL_KEYS["resolution"]), "fine coarse"),
    "boundaries": (lambda: BOUNDARIES, "periodic closed"),
    "lattices": (lambda: LATTICES, "von_neumann moore triangular honeycomb"),
    "distributions of maps": (lambda: DISTRIBUTIONS, "uniform normal"),
    "games": (
        lambda: GAME_NAMES,
        """may_leonard may_leonard_extended lotka_volterra lizard_spock cycle_3 cycle_4 cycle_5
        cycle_6 cycle_7 cycle_8 cycle_9 cycle_10 cycle_11 cycle_12 cycle_13 cycle_14 cycle_15""",
    ),
    "rates of the bundled games": (
        lambda: [rate for game in GAME_NAMES for rate in bundled_rules(game).rate_names],
        "mu sigma replacement mutation hopping k_A k_B k_C",
    ),
    "outcomes": (lambda: options_of(GAME_KEYS["outcome"]), "replacement removal"),
    "update rules": (lambda: UPDATES, "fermi proportional logit"),
    "starts": (named_kinds, "fixed_point cosine noise local equal stripes sectors disc single"),
    "operators of formulas": (
        lambda: OPERATORS,
        """+ - * / ^ negative < <= > >= == != and or exp log sqrt sin cos tanh abs round floor min
        max where""",
    ),
    "measurements": (
        lambda: MEASURE_KEY.schema["anyOf"][0]["anyOf"][0]["enum"],
        """vacancy_density species_density like_neighbours extinction_probability extinction_time
        median_extinction_time critical_mobility survival_probability survivor_count survivor_sets
        correlation_function correlation_length correlation_length_raw domain_size autocorrelation
        cross_correlation frequency wavelength wave_speed front_speed spiral_count spiral_density
        filament_count filament_length density_series mean_density density_variance
        density_histogram maxima_density density_spectrum oscillation_amplitude
        oscillation_frequency survival_curve hamming_distance species_correlation_length
        cluster_size largest_cluster cluster_sizes interface_speed interface_width vortex_density
        spiral_limit order_parameter susceptibility binder_cumulant
        extrapolated_extinction_time reaction_rates density_profile""",
    ),
}


def offered_for(**keys):
    """List the names that rpscore offers in place of the "?" in these keys of a sweep."""
    with pytest.raises(rpscore.ConfigError, match="Choose from: ") as refusal:
        validated(SweepKeys, keys)
    return str(refusal.value).partition("Choose from: ")[2].split(", ")


def public_functions():
    """Yield the name of each public function, and of each method of a public class."""
    for name in rpscore.__all__:
        if inspect.isfunction(public := getattr(rpscore, name)):
            yield name
        elif inspect.isclass(public):
            methods = (one for one in members(public) if inspect.isfunction(getattr(public, one)))
            yield from (f"{name}.{method}" for method in methods)


@pytest.mark.parametrize("kind", NAMES)
def test_the_public_names_are_the_promised_ones(kind):
    list_present, promised_text = NAMES[kind]
    present, promised = set(list_present()), set(promised_text.split())
    assert not promised - present, "users rely on these names, so they must keep working"
    assert not present - promised, "these names are new: add them to the list"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_keep_their_arguments_in_order(name):
    parameters = inspect.signature(attrgetter(name)(rpscore)).parameters.values()
    bare = [
        parameter.replace(annotation=parameter.empty, default=parameter.empty)
        for parameter in parameters
        if parameter.name != "self"
    ]
    assert str(inspect.Signature(bare)).strip("()").replace(",", "") == FUNCTIONS[name]


def test_a_rate_may_use_each_promised_name_for_its_site_and_its_neighbours():
    rate = "x + y + z + pi ** 2 / N + degree + degree2 + near(A) + near2(0, 2)"
    game = {"species": ["A"], "reactions": [f"A + any -> 0 + any at {rate} within 2"]}
    assert first_batch(game=game, dim=3, L=6, epsilon=0, time=1).point.game.reactions


def test_table_columns(tmp_path):
    tabulate(
        plan_of(
            tmp_path,
            L=[4, 6],
            D=[0.01, 0.1],
            time=5,
            measure=["critical_mobility", "species_density", "survivor_sets"],
        )
    )
    written = rpscore.open_results(tmp_path).tables
    parameters = "model dim L D epsilon mu sigma boundary time grid dt replicas"
    for table, columns, measured in (
        ("s", f"{parameters} note", "extinction_probability species_density_A"),
        (
            "s_critical_mobility",
            "model dim mu sigma boundary note",
            "critical_mobility D50_L4 D90_L6",
        ),
        ("s_survivor_sets", f"{parameters} survivor_set", "share"),
    ):
        assert {
            *columns.split(),
            *(name + end for name in measured.split() for end in ("", "_low", "_high")),
        } <= set(written[table])


# If an engine's numbers change, raise its model's `version` and pin both anew.
# If only an identity changes, users would simulate everything again for nothing: mend the code.
PINNED = {
    "lattice replicas": ("5f7c199623490d20c60a", "cc4771c44d2c"),
    "lattice tiles": ("bcb4b82a0a1584cc3f61", "da7ccf89c605"),
    "lattice points": ("e1e399b73a22026025a8", "b1e4d0b324db"),
    "lattice wide": ("c30a3be68836b7a29cf3", "fc6ede06de83"),
    "lattice scalar": ("dfdfeaec0b5f275e499a", "f13c95ef6491"),
    "spde": ("f9dc996d4569954d21aa", 0.120293555),
    "drde": ("d880f33e14ee941ad7cb", 0.0543644482),
    "cgle": ("4e657def486f333abf1c", 2.39154187e-05),
    "well_mixed": ("8c982041262ee823bae9", 0.060095124),
    "sde": ("766794a9f91cfaff6049", 0.070834752),
    "rate_equations": ("0f653fbc22f245a92b13", 0.053997206),
}
# The earlier releases shortened the default time step of these fields, to divide `time`.
PINNED_WITH_RELEASED_STEP = {
    "spde": ("6dab9fa594a3f2067666", 0.157900272),
    "drde": ("66e9c9c532916712bbd2", 0.0543648733),
    "cgle": ("dfa82adb356eeca8bffd", 4.97870586e-05),
}


def pin(case):
    model, _, layout = case.partition(" ")
    keys = {"model": model, "L": 40, "D": 5e-4, "mu": 0.7, "time": 30, "layout": layout or "auto"}
    run = rpscore.simulate(**keys)
    if model == "lattice":
        return first_batch(**keys).identity, hashlib.sha256(
            run["state"].values.tobytes()
        ).hexdigest()[:12]
    return first_batch(**keys).identity, float(
        np.square(run["field" if "field" in run else "density"].values, dtype=float).mean()
    )


@pytest.mark.parametrize("case", PINNED)
def test_identities_and_results_are_pinned_together(case):
    identity, result = PINNED[case]
    assert pin(case) == (
        identity,
        result if isinstance(result, str) else pytest.approx(result, rel=1e-6),
    )


@pytest.mark.parametrize("release", EARLIER_RELEASES)
@pytest.mark.parametrize("case", PINNED_WITH_RELEASED_STEP)
def test_the_released_time_steps_give_the_released_fields(case, release, monkeypatch):
    monkeypatch.setattr(RowMaker.row, "__defaults__", (EARLIER_RELEASES[release],))
    identity, result = PINNED_WITH_RELEASED_STEP[case]
    assert pin(case) == (identity, pytest.approx(result, rel=1e-6))


def released_plan(results):
    with warnings.catch_warnings(action="ignore"):
        return Plan(read_config(RELEASE / "config.yaml") | {"results": str(results)})


def test_a_released_config_simulates_nothing_again_in_its_results_folder(tmp_path):
    shutil.copytree(RELEASE / "results", tmp_path, dirs_exist_ok=True)
    assert tabulate(released_plan(tmp_path)) == 0
    for name, old in rpscore.open_results(RELEASE / "results").tables.items():
        numbers = old.drop(columns="note", errors="ignore")
        densities = numbers.filter(like="density").columns  # their intervals now end at 1
        numbers[densities] = numbers[densities].clip(upper=1)
        new = rpscore.open_results(tmp_path).tables[name][numbers.columns]
        for column in numbers.filter(like="median_extinction_time"):
            # Equal times are now spread over the step between two checks for extinction.
            assert new.pop(column).values == pytest.approx(numbers.pop(column), rel=1 / 128)
        if name.endswith("critical_mobility"):  # Its intervals now include interpolation.
            numbers = numbers.drop(columns=numbers.filter(regex="_(low|high)$").columns)
            new = new[numbers.columns]
        pd.testing.assert_frame_equal(new.mask(numbers.isna()), numbers, check_dtype=False)


def test_the_released_defaults_give_the_released_runs(tmp_path, monkeypatch):
    names = {path.stem for path in RELEASE.glob("results/runs/*")}
    monkeypatch.setattr("rpscore.sweep.plan.earlier_runs", lambda folder: {"0.1.0": names})
    tabulate(released_plan(tmp_path))
    assert chunks(tmp_path).keys() == chunks(RELEASE / "results").keys()
    for path in RELEASE.glob("results/runs/*"):
        old, new = rpscore.open_run(path), rpscore.open_run(tmp_path / "runs" / path.name)
        assert {name: new[name].shape for name in old} == {name: old[name].shape for name in old}
        if old.parameters["layout"] in (None, "scalar"):  # lanes draw other random numbers
            for name in old.data_vars:
                np.testing.assert_allclose(new[name], old[name], rtol=1e-9)
