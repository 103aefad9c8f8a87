"""The fixture that the tests of lengthened runs share."""

import logging

import pytest

from rpscore.runner import continuing


@pytest.fixture
def all_are_costly(monkeypatch, caplog):
    """Make even tiny runs count as costly, so that their final states are saved."""
    caplog.set_level(logging.INFO, "rpscore")
    monkeypatch.setattr(continuing, "_MIN_SECONDS", 0)
    monkeypatch.setattr(continuing, "_MAX_BYTES_PER_SECOND", 1e30)
    for limit in (
        "lattice.lattice_model._COSTLY_WORK",
        "fields.field._COSTLY_WORK",
        "mixed.population._COSTLY_UPDATES",
    ):
        monkeypatch.setattr(f"rpscore.models.{limit}", 0)
