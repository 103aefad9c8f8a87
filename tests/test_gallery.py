"""The bundled studies."""

import warnings

import pandas as pd
import pytest

import rpscore
from rpscore.claims.scorecard import scorecard
from rpscore.config.bundled_configs import bundled_configs, studies
from rpscore.config.reading import read_config
from rpscore.config.schema import ConfigKeys, validated
from rpscore.plots.sweep_figures import save, sweep_figures
from rpscore.sweep.plan import Plan
from rpscore.tables.csv_files import write_table
from tests.running import ROOT, RPSCORE, call, only_with, tabulate


def in_miniature(sweep):
    """Return a sweep made smaller and shorter, but with the points that its claims name."""
    small = sweep | {"replicas": 2, "time": [8, 16] if isinstance(sweep["time"], list) else 16}
    small |= {"streams": 2} if "streams" in sweep else {}
    if "shape" in sweep:
        return small | {"shape": [16, 32]}
    return small if isinstance(sweep["L"], list) else small | {"L": 24}


@pytest.mark.parametrize("name", studies())
def test_each_study_plans_without_a_warning_and_is_in_the_gallery_with_its_claims(name):
    with warnings.catch_warnings(action="error"):
        plan = Plan(read_config(studies()[name]))
    page = (ROOT / "docs/gallery/index.md").read_text()
    assert plan.keys.claims and plan.keys.source in page, "run: make gallery"
    assert all(claim.statement in page for claim in plan.keys.claims.values())


@only_with("studies", "each compiles kernels of its own")
@pytest.mark.filterwarnings("ignore:sweep")
@pytest.mark.parametrize("name", studies())
def test_each_study_runs_in_miniature(name, tmp_path):
    config = read_config(studies()[name])
    sweeps = {sweep: in_miniature(keys) for sweep, keys in config["sweeps"].items()}
    analyses = {
        name: {key: value for key, value in keys.items() if key != "precision"}
        for name, keys in config.get("analyses", {}).items()
    }
    tabulate(Plan({"results": str(tmp_path), "sweeps": sweeps, "analyses": analyses}))
    results = rpscore.open_results(tmp_path)
    write_table(scorecard(validated(ConfigKeys, config).claims, results, {}), tmp_path / "card.csv")
    card = pd.read_csv(tmp_path / "card.csv", dtype=str, keep_default_na=False)
    assert len(card) == len(config["claims"])
    assert not card["note"].str.contains("unknown|no point|no table|the claim matches").any()
    assert save(next(sweep_figures(results, next(iter(sweeps)))), tmp_path)[0].stat().st_size > 5000


def test_the_commands_list_copy_and_find_a_study(tmp_path):
    listed = call([*RPSCORE, "studies"], tmp_path)
    assert all(f"\n{name} " in f"\n{listed}" for name in bundled_configs())
    assert "Did you mean 'colicin'" in call([*RPSCORE, "init", "--from", "colicine"], tmp_path, 2)
    assert "Did you mean 'colicin'" in call([*RPSCORE, "run", "colicine"], tmp_path, 2)
    call([*RPSCORE, "init", "--from", "colicin"], tmp_path)
    assert call([*RPSCORE, "plan"], tmp_path) == call([*RPSCORE, "plan", "colicin"], tmp_path)
