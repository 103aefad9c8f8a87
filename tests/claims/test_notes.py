"""A row's note reaches the claims and the headlines that rest on the row, and no others."""

import shutil

import pandas as pd
import pytest

import rpscore
from rpscore.claims.declaration import read_claim
from rpscore.claims.scorecard import scorecard
from rpscore.paper.findings import exponent_in_d
from rpscore.report.headlines import headlines
from rpscore.report.page import origin_of, provenance_of, render
from rpscore.tables.csv_files import read_table, write_table
from tests.planning import plan_of
from tests.running import FIXTURES, tabulate

LEFT_OUT = "left out {} of 64 replicas, in which a species is extinct"
WARNING = "start: it is hardly there"
NOTES = [
    f"species_density, survivor_sets: {LEFT_OUT.format(61)}; {WARNING}",
    f"species_density: {LEFT_OUT.format(9)}; vacancy_density: out of range",
    "",
]
FIRST = f"species_density: {LEFT_OUT.format(61)}"


@pytest.fixture(scope="module")
def noted(tmp_path_factory):
    """The plan of three real points, whose notes are then written by the test."""
    folder = tmp_path_factory.mktemp("noted")
    measure = ["species_density", "vacancy_density", "survivor_sets"]
    plan = plan_of(folder, model="well_mixed", L=8, time=[1, 2, 3], replicas=8, measure=measure)
    tabulate(plan)
    write_table(read_table(folder / "tables/s.csv").assign(note=NOTES), folder / "tables/s.csv")
    return plan


def note_of(folder, findings=None, **keys):
    """Score one claim on the results in `folder`, and return its note on the scorecard."""
    claim = read_claim({"statement": "-1 is less", "at_least": -1} | keys)
    path = folder / "tables/scorecard.csv"
    write_table(scorecard({"c": claim}, rpscore.open_results(folder), findings or {}), path)
    return read_table(path)["note"].item()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"at": {"time": 1}}, f"{WARNING}; {FIRST}"),
        ({"at": {"time": 3}}, ""),
        ({"at": {"time": 1}, "value": "vacancy_density"}, WARNING),
        (
            {"at": {"time": 3}, "minus": {"value": "vacancy_density", "at": {"time": 2}}},
            "vacancy_density: out of range (at 1 of 2 points)",
        ),
        (
            {"take": "mean"},
            f"{WARNING} (at 1 of 3 points); {FIRST} (or similar, at 2 of 3 points)",
        ),
        (
            {"table": "s_survivor_sets", "value": "share", "at": {"time": 1}},
            f"{WARNING}; survivor_sets: {LEFT_OUT.format(61)}",
        ),
    ],
)
def test_a_claim_gets_the_notes_on_what_it_uses(noted, keys, expected):
    assert note_of(noted.folder.root, **{"value": "species_density_A"} | keys) == expected


def test_a_finding_of_the_paper_gets_them_too(noted, tmp_path):
    shutil.copytree(noted.folder.root / "sweeps/s.zarr", tmp_path / "sweeps/scaling.zarr")
    table = read_table(noted.folder.table("s"))
    write_table(table.assign(D=table["time"]), tmp_path / "tables/scaling.csv")
    note = note_of(tmp_path, {"c": lambda results: exponent_in_d("vacancy_density", results)})
    assert "out of range" in note and WARNING in note and "left out" not in note


def test_a_fit_to_a_sweep_gets_its_own_note_and_those_of_its_points(tmp_path):
    shutil.copytree(FIXTURES / "release_0.1.0/results", tmp_path / "r")
    path = tmp_path / "r/tables/mobility.csv"
    note = "extinction_probability: rough; median_extinction_time: unused"
    write_table(pd.read_csv(path).assign(note=note), path)
    fit = {"table": "mobility_critical_mobility"}
    assert (
        note_of(tmp_path / "r", value="critical_mobility", **fit) == "extinction_probability: rough"
    )
    assert "does not bracket" in note_of(tmp_path / "r", value="D50_L10", **fit)


def test_the_terminal_and_the_report_show_the_note_beside_the_verdict(noted):
    note_of(noted.folder.root, value="species_density_A", at={"time": 1})
    verdict, *notes = headlines(rpscore.open_results(noted.folder.root), ["s"], [], has_claims=True)
    assert verdict.strip().startswith("agrees  -1 is less: 0.")
    assert [line.strip() for line in notes] == [f"note: {WARNING}", f"note: {FIRST}"]
    provenance, scorecard = provenance_of(noted), noted.folder.table("scorecard")
    page = render(origin_of(noted.folder, provenance), provenance, scorecard, None, [], [], [])
    assert FIRST in page and "<td>-1 is less" in page


def test_a_headline_tells_once_of_a_note_that_limits_it(noted):
    lines = headlines(rpscore.open_results(noted.folder.root), ["s"], [], has_claims=False)
    assert [line for line in lines if "left out" in line] == [
        f"  note: {FIRST} (or similar, at 2 of 3 points)"
    ]


def test_a_deterministic_model_needs_no_note_on_its_missing_interval(tmp_path):
    tabulate(plan_of(tmp_path, model="rate_equations", time=1, measure="vacancy_density"))
    assert note_of(tmp_path, value="vacancy_density") == ""
    assert len(headlines(rpscore.open_results(tmp_path), ["s"], [], has_claims=False)) == 1


def test_a_parameter_named_share_stays_beside_the_share_of_a_survivor_set(tmp_path):
    game = {"species": ["A"], "reactions": ["A -> 0 at share"]}
    keys = {"model": "well_mixed", "L": 2, "time": 1, "replicas": 8, "measure": "survivor_sets"}
    tabulate(plan_of(tmp_path, game=game, rates={"share": [1e-9, 100]}, **keys))
    sets = rpscore.open_results(tmp_path).tables["s_survivor_sets"]
    assert sets[["share_parameter", "survivor_set", "share"]].to_numpy().tolist() == [
        [1e-9, "A", 1],
        [100, "(none)", 1],
    ]
    points = tmp_path / "tables/s.csv"
    write_table(read_table(points).assign(note=["", WARNING]), points)
    claim = {"table": "s_survivor_sets", "value": "share"}
    assert note_of(tmp_path, **claim, at={"share_parameter": 100}) == WARNING
    assert note_of(tmp_path, **claim, at={"share_parameter": 1e-9}) == ""
