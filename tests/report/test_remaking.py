"""The report is made again when what it shows changes, and from the runs of earlier releases."""

import shutil

import pytest

from rpscore import _files
from rpscore.bookkeeping.completion import Completion
from rpscore.config.reading import read_config
from rpscore.report import scripts
from rpscore.sweep.plan import Plan
from rpscore.web import charts
from tests.report.conftest import QUICK
from tests.report.reading import opened, reported
from tests.running import FIXTURES, chunks

pytestmark = pytest.mark.filterwarnings("ignore:sweep")


@pytest.mark.parametrize("release", ["release_0.1.0", "release_0.2.0"])
def test_the_runs_of_an_earlier_release_get_the_report(release, tmp_path, monkeypatch):
    shutil.copytree(FIXTURES / release, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    before = chunks(tmp_path / "results")
    config = read_config(tmp_path / "config.yaml")
    for wrong in ("like_pair", "locked"):  # That release simulated these wrongly.
        config["sweeps"].pop(wrong, None)
    reported(tmp_path / "results", config, monkeypatch)
    assert chunks(tmp_path / "results") == before
    with opened(tmp_path / "results/report.html") as page:
        assert page.locator(".measured svg.marks").count() == len(config["sweeps"])
        assert page.locator(".snapshot img").count()


def test_only_the_steps_that_a_change_concerns_are_due(tmp_path, monkeypatch):
    config = {"results": str(tmp_path / "results"), "sweeps": {"s": QUICK}}
    reported(tmp_path / "results", config, monkeypatch)

    def due(changed=config):
        _files.source_fingerprint.cache_clear()
        steps = Completion(Plan(changed)).due
        return {kind for kind, name in steps if name.startswith(("s_", "all"))}

    def beside(points):
        other = QUICK | {"mu": {"from": 2, "to": 3, "points": points}}
        return config | {"sweeps": {"s": QUICK, "other": other}}

    assert not due()
    assert due(beside(49)) == {"report"}
    assert due(beside(50)) == {"draw", "report"}, "each point now has less room"

    source = shutil.copytree(_files.PACKAGE, tmp_path / "source")
    with monkeypatch.context() as patch:
        patch.setattr(_files, "PACKAGE", source)
        for file, steps in {
            "browser/table.js": {"report"},
            "browser/page.css": {"report"},
            "explorer/axes.py": {"draw", "report"},
        }.items():
            text = (path := source / "report" / file).read_text()
            path.write_text(text + "\n")
            assert due() == steps
            path.write_text(text)
    assert not due()

    (explorer,) = tmp_path.glob("results/.work/draw/*.gz")
    explorer.write_bytes(explorer.read_bytes()[:-9])
    assert "draw" in due()
    Completion(Plan(config | {"sweeps": {"s": QUICK | {"mu": 2}}})).start()
    assert not explorer.exists()


def test_the_library_is_cached_and_a_damaged_copy_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr(charts, "cache_folder", lambda: tmp_path)
    builds = iter(["first", "second"])

    def library_after_build():
        built = next(builds, "third")
        monkeypatch.setattr(charts, "_built_library", lambda: built)
        return scripts.page_scripts()[0]

    assert [library_after_build(), library_after_build()] == ["first", "first"]
    (copy,) = tmp_path.iterdir()
    copy.write_bytes(copy.read_bytes()[:-2])
    assert library_after_build() == "third"
