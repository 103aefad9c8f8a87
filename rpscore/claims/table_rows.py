"""Rows that know their table, and the points of a sweep that each row rests on."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from rpscore.claims.stored_results import StoredResults
from rpscore.measurements import MEASUREMENTS
from rpscore.measurements.extinction import CRITICAL_MOBILITY
from rpscore.measurements.survival import column_of_parameter

TABLE = "table"  # the entry of a DataFrame's `attrs` that names its table


class TableRow(dict[str, Any]):
    """The cells of a row by column, with the name of its table and its position there."""

    def __init__(self, cells: dict, table: str, position: int) -> None:
        super().__init__(cells)
        self.table, self.position = table, position


def table_rows(rows: pd.DataFrame) -> list[TableRow]:
    """Convert a table, or a selection from it, into rows that remember their table and position."""
    by_position = zip(rows.index, rows.to_dict("records"), strict=True)
    return [TableRow(cells, rows.attrs.get(TABLE, ""), position) for position, cells in by_position]


def sweep_of(table: str, results: StoredResults) -> tuple[str, str | None] | None:
    """Return the name of the sweep that made a table, and the measurement that the table is for.

    The measurement is None for the sweep's main table. Return None if no sweep made the table.
    """
    if table in results.sweeps:
        return table, None
    for name in (*MEASUREMENTS, CRITICAL_MOBILITY):
        if (sweep := table.removesuffix(f"_{name}")) in results.sweeps:
            return sweep, name
    return None


def points_behind(row: TableRow, sweep: str, results: StoredResults) -> list[int]:
    """Return the positions in the sweep's main table of the grid points on which a row rests.

    A row of a side table, such as a critical mobility, rests on all points that share its
    parameters.
    """
    if row.table == sweep:
        return [row.position]
    points = results.tables[sweep]
    matches = np.ones(len(points), bool)
    for name in results.sweeps[sweep].attrs["parameters"]:
        renamed = column_of_parameter(name)  # only the table of survivor sets renames any
        column = renamed if renamed in row else name
        if column in row:
            matches &= points[name].isna() if pd.isna(row[column]) else points[name] == row[column]
    return np.flatnonzero(matches).tolist()


def measurement_in(column: str, measurements: Iterable[str]) -> str | None:
    """Return a column's measurement, such as `species_density` for `species_density_A`."""
    fitting = [name for name in measurements if f"{column}_".startswith(f"{name}_")]
    return max(fitting, key=len, default=None)
