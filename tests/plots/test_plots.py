import numpy as np
import pytest
from matplotlib.figure import Figure

import rpscore
from rpscore._rounding import to_interval
from rpscore.plots.sweep_charts import sweep_charts
from rpscore.plots.sweep_figures import sweep_figures
from tests.planning import plan_of
from tests.running import tabulate


def test_a_snapshot_has_black_empty_sites_and_a_colour_for_each_species():
    states, ax = np.array([[0, 1], [2, 3]]), Figure().subplots()
    assert (
        rpscore.plot_snapshot(rpscore.simulate(L=2, epsilon=0, time=0, start=states), ax=ax) is ax
    )
    colours = np.asarray(ax.images[0].get_array())
    assert (colours[0, 0] == 0).all() and len(np.unique(colours.reshape(4, 3), axis=0)) == 4
    pure = np.stack([np.kron(states == s, np.ones((2, 2))) for s in (1, 2, 3)])
    rpscore.plot_snapshot(rpscore.simulate("drde", D=0.1, time=0, start=pure), ax=ax)
    np.testing.assert_array_equal(ax.images[1].get_array()[::2, ::2], colours)


def test_an_animation_has_every_frame(tmp_path):
    from PIL import Image

    rpscore.animate(
        rpscore.simulate("cgle", D=1e-3, time=20, frames=4), ax=Figure((2, 2)).subplots()
    ).save(tmp_path / "a.gif", "pillow")
    assert Image.open(tmp_path / "a.gif").n_frames == 4


def test_a_sweep_is_drawn_against_d_with_a_line_for_each_size(tmp_path):
    tabulate(
        plan_of(
            tmp_path,
            L=[10, 12, 14],
            D=[1e-4, 1e-2],
            time=60,
            replicas=40,
            measure="extinction_probability",
        )
    )
    sweep = rpscore.open_results(tmp_path).sweeps["s"]
    ax = rpscore.plot_sweep(sweep, "extinction_probability", ax=Figure().subplots())
    assert ax.get_xscale() == "log"
    for L, (line, _, (bars,)) in zip(sweep["L"], ax.containers, strict=True):
        np.testing.assert_array_equal(line.get_ydata(), sweep["extinction_probability"].sel(L=L))
        np.testing.assert_allclose(
            [bar[0, 1] for bar in bars.get_segments()], sweep["extinction_probability_low"].sel(L=L)
        )
    with pytest.raises(rpscore.ConfigError, match="unknown measurement 'wavelength'"):
        rpscore.plot_sweep(sweep, "wavelength")


@pytest.mark.parametrize(
    "keys",
    [
        {
            "epsilon": list(range(14)),
            "mu": list(range(1, 15)),
            "replicas": 1,
            "measure": ["vacancy_density"],
        },
        {
            "dim": [1, 3],
            "boundary": ["periodic", "closed"],
            "measure": ["filament_count", "wavelength", "correlation_function"],
        },
        {
            "model": ["sde", "lattice"],
            "game": "cycle_4",
            "measure": ["species_density", "survivor_sets", "autocorrelation"],
        },
        {
            "game": "cycle_8",
            "mu": [0, 1],
            "start": "equal",
            "measure": [
                "density_series",
                "density_spectrum",
                "cluster_sizes",
                "cluster_size",
                "survival_curve",
            ],
        },
        {"sigma": [0, 1, 20], "measure": ["survival_probability", "extinction_time"]},
    ],
)
def test_any_sweep_gets_a_figure_for_each_measurement(tmp_path, keys):
    tabulate(plan_of(tmp_path, **{"L": 6, "epsilon": 1, "time": 4, "replicas": 2} | keys))
    figures = {
        figure.name: figure.content for figure in sweep_figures(rpscore.open_results(tmp_path), "s")
    }
    assert {f"s.{name}" for name in (*keys["measure"], "snapshots")} <= set(figures)
    for figure in figures.values():
        if isinstance(figure, Figure):
            figure.draw_without_rendering()


def sweep_of(tmp_path, **keys):
    tabulate(plan_of(tmp_path, model="well_mixed", L=6, replicas=8, **keys))
    return rpscore.open_results(tmp_path).sweeps["s"]


def test_two_rates_are_a_heat_map_or_a_phase_diagram(tmp_path):
    game = {"species": ["A", "B"], "reactions": ["A -> 0 at 9 * (a > 3)", "B -> 0 at 9 * (b > 1)"]}
    rates = {"a": [1, 2, 3, 4, 5, 6], "b": [1, 2, 3, 4, 5]}
    sweep = sweep_of(
        tmp_path,
        game=game,
        rates=rates,
        densities=[0.25, 0.5],
        time=5,
        measure=["vacancy_density", "survivor_sets", "species_density"],
    )
    (mesh,) = rpscore.plot_sweep(sweep, "vacancy_density", cmap="magma").collections
    np.testing.assert_array_equal(mesh.get_array(), sweep["vacancy_density"].transpose("b", "a"))
    assert mesh.cmap.name == "magma"
    assert len(rpscore.plot_sweep(sweep, "vacancy_density", kind="lines").containers) == 5
    assert len(rpscore.plot_sweep(sweep, "species_density").figure.axes) == 3
    for ax in (
        rpscore.plot_sweep(sweep, "survivor_sets"),
        rpscore.plot_sweep(sweep, "species_density", kind="phases"),
    ):
        names, codes = (
            [text.get_text() for text in ax.get_legend().texts],
            ax.collections[0].get_array(),
        )
        corners = [names[int(code)] for code in codes[[0, 0, -1, -1], [0, -1, 0, -1]]]
        assert corners == ["A + B", "B", "A", "(none)"]
    for kind, cause in (
        ("ternary", "three species"),
        ("phases", "drawn from"),
        ("pie", "unknown kind"),
    ):
        with pytest.raises(rpscore.ConfigError, match=cause):
            rpscore.plot_sweep(sweep, "vacancy_density", kind=kind)


def test_starting_densities_are_a_ternary_plot_with_each_species_at_its_corner(tmp_path):
    points = [{"a": a / 6, "b": b / 6} for a in range(7) for b in range(7 - a)]
    sweep = sweep_of(
        tmp_path,
        game="lotka_volterra",
        points=points,
        densities=["a", "b", "1 - a - b"],
        time=0,
        measure="species_density",
    )
    pictures = [
        rpscore.plot_sweep(sweep, f"species_density_{species}").images[0].get_array()
        for species in "ABC"
    ]
    assert pictures[0][0, 0] == pictures[1][0, -1] == pictures[2][-1, 350] == 1
    assert pictures[0][0, -1] == 0


def test_a_snapshot_has_its_species_and_its_time():
    ax = rpscore.plot_snapshot(rpscore.simulate(L=8, epsilon=1, time=2.5e-4, removed=0.1))
    assert [text.get_text() for text in ax.get_legend().texts] == [*"ABC", "empty", "removed"]
    assert ax.get_xlabel() == "$t$ = 2.5×10⁻⁴"


@pytest.mark.parametrize(
    ("numbers", "texts"),
    [
        ((0.123456, 0.11, 0.139), ("0.123", "[0.110, 0.139]")),
        ((5.2033e-4, 4.504e-4, 5.647e-4), ("5.20×10⁻⁴", "[4.50, 5.65]×10⁻⁴")),
        ((12345.6, 11000, 13400), ("12300", "[11000, 13400]")),
        ((-0.00001, -0.02, 0.02), ("0.000", "[−0.020, 0.020]")),
        ((1.23456, np.nan, np.nan), ("1.235", "")),
        ((2, 1.5, np.nan), ("2.00", "[1.50, –]")),
    ],
)
def test_a_number_is_rounded_to_its_interval(numbers, texts):
    assert to_interval(*numbers) == texts


def test_of_many_reactions_each_panel_shows_the_same_ones_and_says_so(tmp_path):
    keys = {"game": "lizard_spock", "L": 30, "time": 2, "epsilon": 0, "start": "fixed_point"}
    keys |= {"model": ["well_mixed", "sde"], "sigma": [1, 2], "measure": "reaction_rates"}
    tabulate(plan_of(tmp_path, **keys))
    figure = rpscore.plot_sweep(rpscore.open_results(tmp_path).sweeps["s"], "reaction_rates").figure
    (legend,) = figure.legends
    assert len(legend.texts) == 12 and legend.get_title().get_text() == "the largest 12 of 15"


def test_lines_differ_by_marker_as_well_as_by_colour(tmp_path):
    keys = {"model": "rate_equations", "start": "fixed_point", "mu": [1, 2], "time": 5}
    tabulate(plan_of(tmp_path, **keys, measure=["species_density", "density_series"]))
    results = rpscore.open_results(tmp_path)
    sweep = results.sweeps["s"]
    ax = rpscore.plot_sweep(sweep, "species_density", ax=Figure().subplots())
    assert len({line.get_marker() for line, _, _ in ax.containers}) == 3
    ax = rpscore.plot_sweep(sweep, "density_series", ax=Figure().subplots())
    assert len({line.get_marker() for line in ax.lines}) == 6
    ax = rpscore.plot_snapshot(results.run("s", mu=1), ax=Figure().subplots())
    assert len({line.get_marker() for line in ax.lines}) == 3


def test_a_caption_names_the_further_table_of_its_own_sweep(tmp_path):
    tabulate(plan_of(tmp_path, L=4, epsilon=0, time=1, replicas=2, measure="survivor_sets"))
    (chart,) = sweep_charts(rpscore.open_results(tmp_path).sweeps["s"])
    assert "the table s_survivor_sets.csv." in chart.caption
