"""What programs, configs and stored results rely on. Add to these lists; never take from them."""

import hashlib
import inspect
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
import typer

import rpscore
from rpscore.analyses.declaration import ANALYSIS_KEYS
from rpscore.analyses.methods import METHODS
from rpscore.claims.declaration import CLAIMS_KEY
from rpscore.cli import app
from rpscore.config.bundled_configs import bundled_configs
from rpscore.config.measuring import MEASURE_KEY
from rpscore.config.reading import read_config
from rpscore.config.schema import ConfigKeys, SweepKeys
from rpscore.formats.file_options import GRAPH_OPTIONS, GRID_OPTIONS, MATRIX_OPTIONS, TABLE_OPTIONS
from rpscore.games.bundled_games import GAME_NAMES
from rpscore.games.game_key import GAME_SCHEMA
from rpscore.models import MODELS
from rpscore.releases.defaults import EARLIER_RELEASES
from rpscore.starts.start_key import named_kinds
from rpscore.sweep.plan import Plan
from rpscore.sweep.rows import RowMaker
from tests.planning import first_batch, plan_of
from tests.running import FIXTURES, ROOT, chunks, tabulate

FUNCTIONS = {
    "simulate": "model seed threads progress keys",
    "measure": "run names frame_interval boundary dim progress empty species order",
    "analyse": "results keys",
    "run": "config cores progress",
    "theory": "mu sigma D",
    "open_results": "path",
    "open_run": "path",
    "plot_snapshot": "run replica frame ax dim empty species legend space_time",
    "plot_sweep": "sweep name kind x y ax look",
    "animate": "run replica fps ax",
    "Simulation": "model seed threads progress keys",
    "view": "simulation port browser ranges",
}
NAMES = {
    "package": (
        rpscore.__all__,
        "ConfigError MeasurementError RpscoreError SimulationError StoreError __version__",
    ),
    "simulation": (
        dir(rpscore.Simulation),
        "advance set reset time state densities species rates keys run snapshot",
    ),
    "theory": (
        dir(rpscore.theory()),
        """fixed_point omega_0 c1 c2 c3 velocity wavelength lyapunov manifold to_y to_z
        to_densities""",
    ),
    "config keys": (
        ConfigKeys.model_fields,
        "seed results sweeps paper job_seconds checkpoint_seconds max_memory_gb"
        " max_job_seconds title source claims analyses",
    ),
    "sweep keys": (
        SweepKeys.model_fields,
        """model dim L D epsilon mu sigma time replicas measure game rates boundary start densities
        amplitude frames frame_interval samples grid dt layout tile streams watch parameters
        points resolution transient groups shape neighbours graph rewired long_range capacity
        removed maps schedules order precision budget""",
    ),
    "results": (
        dir(rpscore.open_results(FIXTURES / "release_0.1.0/results")),
        "tables sweeps samples run runs",
    ),
    "keys of a game": (
        GAME_SCHEMA["anyOf"][0]["anyOf"][1]["properties"],
        "species reactions cyclic matrix outcome name sets payoffs update average",
    ),
    "keys of a claim": (
        CLAIMS_KEY.schema["additionalProperties"]["properties"],
        """statement quantity reason value table at where take minus divided_by expected tolerance
        at_least at_most""",
    ),
    "keys of an analysis": (
        ANALYSIS_KEYS,
        "threshold in by level fit against law free between table at where precision budget",
    ),
    "methods": (METHODS, "level peak crossing scaling collapse merging"),
    "keys of a graph's file": (GRAPH_OPTIONS, "file variable header columns adjacency"),
    "keys of a matrix's file": (MATRIX_OPTIONS, "file variable header index trim decimal"),
    "keys of a grid's file": (
        GRID_OPTIONS,
        "file variable header index trim decimal columns channel",
    ),
    "keys of a file of points": (TABLE_OPTIONS, "file columns decimal"),
    "bundled configs": (
        bundled_configs(),
        """paper quick large threshold_200 alliances basins chaos cliff coarsening colicin
        eight_species five_species group_defence metapopulation random_rates small_world toxin
        two_habitats vacancies weakest contact uneven_cycle loners pulse""",
    ),
    "examples": (
        [path.stem for path in (ROOT / "config/examples").glob("*.yaml")],
        "coarsening five_species toxin weakest",
    ),
    "models": (MODELS, "lattice spde drde cgle well_mixed sde rate_equations"),
    "games": (
        GAME_NAMES,
        "may_leonard may_leonard_extended lotka_volterra lizard_spock cycle_3 cycle_15",
    ),
    "starts": (named_kinds(), "fixed_point cosine noise local equal stripes sectors disc single"),
    "measurements": (
        MEASURE_KEY.schema["anyOf"][0]["anyOf"][0]["enum"],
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
COMMANDS = {
    "studies": "",
    "init": "path --from",
    "plan": "config --cores --reactions",
    "run": "config --cores -c --profile --verbose",
    "prune": "configs --yes -y",
    "view": "config --sweep --port --no-browser --threads",
}


@pytest.mark.parametrize("kind", NAMES)
def test_names(kind):
    present, promised = NAMES[kind]
    assert set(promised.split()) <= set(present)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_keep_their_arguments_in_order(name):
    promised = FUNCTIONS[name].split()
    assert [
        argument
        for argument in inspect.signature(getattr(rpscore, name)).parameters
        if argument in promised
    ] == promised


def test_commands():
    commands = typer.main.get_command(app).commands
    for name, promised in COMMANDS.items():
        assert set(promised.split()) <= {
            spelling for parameter in commands[name].params for spelling in parameter.opts
        }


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


RELEASE = FIXTURES / "release_0.1.0"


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
