"""What programs, configs and stored results rely on. Add to these lists; never take from them."""

import hashlib
import inspect

import numpy as np
import pytest
import typer

import rpscore
from rpscore.cli import app
from rpscore.engines import MODELS
from rpscore.estimators import MEASUREMENTS
from rpscore.model import games, start
from rpscore.sweep.schema import ConfigKeys, SweepKeys
from tests.planning import first_batch, plan_of
from tests.running import tabulate

FUNCTIONS = {
    "simulate": "model seed threads progress keys",
    "measure": "run names frame_interval boundary dim progress",
    "theory": "mu sigma D",
    "open_results": "path",
    "open_run": "path",
    "plot_snapshot": "run replica frame ax",
    "plot_sweep": "sweep name x ax",
    "animate": "run replica fps ax",
}
NAMES = [
    (rpscore.__all__, "ConfigError RpscoreError SimulationError StoreError __version__"),
    (
        dir(rpscore.theory()),
        "fixed_point omega_0 c1 c2 c3 velocity wavelength lyapunov manifold to_y to_z to_densities",
    ),
    (ConfigKeys.model_fields, "seed results sweeps paper job_seconds checkpoint_seconds max_memory_gb"),
    (
        SweepKeys.model_fields,
        "model dim L D epsilon mu sigma time replicas measure game rates boundary start densities",
    ),
    (SweepKeys.model_fields, "amplitude frames frame_interval samples grid dt layout tile streams"),
    (MODELS, "lattice spde drde cgle well_mixed sde rate_equations"),
    (games.NAMES, "may_leonard may_leonard_extended lotka_volterra lizard_spock cycle_3 cycle_15"),
    (start.KINDS, "fixed_point cosine noise local"),
    (MEASUREMENTS, "vacancy_density species_density like_neighbours extinction_probability extinction_time"),
    (MEASUREMENTS, "median_extinction_time critical_mobility survival_probability survivor_count survivor_sets"),
    (MEASUREMENTS, "correlation_function correlation_length correlation_length_raw domain_size autocorrelation"),
    (MEASUREMENTS, "cross_correlation frequency wavelength wave_speed front_speed spiral_count spiral_density"),
    (MEASUREMENTS, "filament_count filament_length"),
]
COMMANDS = {"init": "path", "plan": "config", "run": "config --cores -c --profile", "prune": "configs --yes -y"}


@pytest.mark.parametrize(("present", "promised"), NAMES, ids=lambda value: value[:20] if isinstance(value, str) else "")
def test_names(present, promised):
    assert set(promised.split()) <= set(present)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_keep_their_arguments_in_order(name):
    promised = FUNCTIONS[name].split()
    assert [own for own in inspect.signature(getattr(rpscore, name)).parameters if own in promised] == promised


def test_commands():
    commands = typer.main.get_command(app).commands
    for name, promised in COMMANDS.items():
        assert set(promised.split()) <= {spelling for parameter in commands[name].params for spelling in parameter.opts}


def test_table_columns(tmp_path):
    tabulate(
        plan_of(
            tmp_path, L=[4, 6], D=[0.01, 0.1], time=5, measure=["critical_mobility", "species_density", "survivor_sets"]
        )
    )
    tables, parameters = (
        rpscore.open_results(tmp_path).tables,
        "model dim L D epsilon mu sigma boundary time grid dt replicas",
    )
    for table, columns, measured in (
        ("s", f"{parameters} note", "extinction_probability species_density_A"),
        ("s_critical_mobility", "model dim mu sigma boundary note", "critical_mobility D50_L4 D90_L6"),
        ("s_survivor_sets", f"{parameters} survivor_set", "share"),
    ):
        assert {*columns.split(), *(name + end for name in measured.split() for end in ("", "_low", "_high"))} <= set(
            tables[table]
        )


# If an engine's numbers change, raise its version in rpscore/engines/__init__.py and pin both anew.
# If only an identity changes, users would simulate everything again for nothing: mend the code instead.
PINNED = {
    "lattice replicas": ("556971abeab1ab2b03ea", "bff5e1dbd94d"),
    "lattice tiles": ("c184bdab3dc9c1828abe", "3b7c4bd2a4e1"),
    "lattice scalar": ("dfdfeaec0b5f275e499a", "f13c95ef6491"),
    "spde": ("6dab9fa594a3f2067666", 0.157900272),
    "drde": ("66e9c9c532916712bbd2", 0.0543648733),
    "cgle": ("dfa82adb356eeca8bffd", 4.97870586e-05),
    "well_mixed": ("8c982041262ee823bae9", 0.060095124),
    "sde": ("766794a9f91cfaff6049", 0.070834752),
    "rate_equations": ("0f653fbc22f245a92b13", 0.053997206),
}


def pin(case):
    model, _, layout = case.partition(" ")
    keys = {"model": model, "L": 40, "D": 5e-4, "mu": 0.7, "time": 30, "layout": layout or "auto"}
    run = rpscore.simulate(**keys)
    if model == "lattice":
        return first_batch(**keys).identity, hashlib.sha256(run["state"].values.tobytes()).hexdigest()[:12]
    return first_batch(**keys).identity, float(
        np.square(run["field" if "field" in run else "density"].values, dtype=float).mean()
    )


@pytest.mark.parametrize("case", PINNED)
def test_identities_and_results_are_pinned_together(case):
    identity, result = PINNED[case]
    assert pin(case) == (identity, result if isinstance(result, str) else pytest.approx(result, rel=1e-6))
