"""What scoring a claim needs to know of a results folder."""

from collections.abc import Mapping
from typing import Protocol

import pandas as pd
import xarray as xr


class StoredResults(Protocol):
    """The tables of a results folder and the data behind them, as `open_results` gives them."""

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """The CSV tables, by name."""

    @property
    def sweeps(self) -> Mapping[str, xr.Dataset]:
        """The estimates of each sweep, with the swept parameters as dimensions."""

    @property
    def samples(self) -> Mapping[str, xr.Dataset]:
        """The value of every measurement in every replica, for each sweep."""
