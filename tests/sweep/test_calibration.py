import pytest

from rpscore.sweep import calibration
from rpscore.sweep.calibration import Calibration, cached_calibration, new_calibration


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(calibration, "cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"


def test_a_calibration_is_kept_and_a_damaged_one_is_not_used(cache):
    assert cached_calibration() == Calibration()
    measured = new_calibration()
    assert set(measured.slowness) == {"lanes", "scalar", "fields", "python"}
    assert cached_calibration() == measured
    (file,) = cache.iterdir()
    whole = file.read_text()
    for damaged in ("", whole[:-9], "[1]", '{"lanes": 1}', whole.replace(": ", ": -")):
        file.write_text(damaged)
        assert cached_calibration() == Calibration()


def test_a_cache_that_cannot_be_written_does_not_stop_a_calibration(cache, monkeypatch):
    cache.write_text("a file stands in the way of the folder")
    monkeypatch.setattr(calibration, "_timer_of", lambda keys: lambda: 3.0)
    assert new_calibration().slowness["lanes"] == 3
    assert cached_calibration() == Calibration()
