"""An analysis of a sweep that has measured nothing usable."""

from verification.in_memory import InMemory


def test_a_fit_without_usable_rows_keeps_a_row_with_the_reason_for_each_law():
    game = {"species": ["X"], "reactions": ["X + 0 -> 2X at 50", "X -> 0 at 1"]}
    sweep = {"game": game, "densities": {"X": 1}, "epsilon": 0, "L": [6, 8, 10, 12], "time": 2}
    sweep |= {"replicas": 8, "measure": "median_extinction_time"}  # No replica dies out so soon.
    fit = {"fit": "median_extinction_time", "against": "L", "law": ["power", "exponential"]}
    table = InMemory().run(sweep, fit, 0).table
    assert list(table["law"]) == ["power", "exponential"]
    assert table["b"].isna().all()
    assert table["note"].str.startswith("no row has a value").all()
