"""Text in a table stays text: in the file, for a spreadsheet, and when it is read again."""

import csv

import pandas as pd
import pytest

from rpscore.tables.csv_files import read_cells, read_table, write_table
from tests.running import FIXTURES

NAMES = ["NA", "None", "nan", "007", "1e3", "true", "=1+1", "-x", "+a", "@b", "'=c", "'d", "-1"]
OLD_TABLES = sorted(FIXTURES.glob("**/tables/*.csv"))


@pytest.mark.parametrize("name", NAMES)
def test_a_name_comes_back_as_it_was_written(name, tmp_path):
    path, row = tmp_path / "table.csv", {"game": name, "start": name, "x": -0.5, "note": name}
    write_table(pd.DataFrame([row]), path)
    assert read_table(path).to_dict("records") == [row]
    assert read_cells(path) == (list(row), [row | {"x": "-0.5"}])


def test_no_cell_is_a_formula_to_a_spreadsheet(tmp_path):
    write_table(pd.DataFrame({"game": NAMES, "rate": [-2.0, *NAMES[1:]]}), tmp_path / "table.csv")
    cells = {cell for row in csv.reader((tmp_path / "table.csv").open()) for cell in row}
    assert {cell for cell in cells if cell[0] in "=+-@"} == {"-1", "-2.0"}


def test_a_parameter_with_the_name_of_a_column_of_the_scorecard_stays_a_number(tmp_path):
    write_table(pd.DataFrame([{"model": "lattice", "quantity": 2.5}]), tmp_path / "table.csv")
    assert read_table(tmp_path / "table.csv")["quantity"].item() == 2.5


def test_the_tables_of_earlier_releases_read_as_pandas_reads_them():
    assert OLD_TABLES
    for path in OLD_TABLES:
        expected = pd.read_csv(path, dtype={"note": str}).fillna({"note": ""})
        pd.testing.assert_frame_equal(read_table(path), expected)
