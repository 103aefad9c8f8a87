"""A name shows in a figure as it was written."""

import warnings

import pytest
from matplotlib.text import Text

import rpscore
from rpscore.plots.style import styled
from rpscore.plots.sweep_figures import save, sweep_figures
from rpscore.sweep import fonts
from tests.planning import plan_of
from tests.running import tabulate

DECAY = {"model": "rate_equations", "time": 1, "start": "equal", "measure": "density_series"}


def game_of(*species, name="own"):
    return {"name": name, "species": species, "reactions": [f"{species[0]} -> {species[1]} at 1"]}


@pytest.fixture
def without_system_fonts(monkeypatch):
    """Only matplotlib's own fonts are left. Of these, STIX has の and none has 猫."""
    stix = fonts._other_fonts()[-1:]
    monkeypatch.setattr(fonts, "_other_fonts", lambda: stix)


def test_legends_show_every_name_without_a_missing_glyph(tmp_path, without_system_fonts):
    games = [game_of("_c", "の", name=name) for name in ("_$5 or $6", "=1+1")]
    with warnings.catch_warnings(action="error"), styled():
        tabulate(plan_of(tmp_path, game=games, **DECAY))
        for figure in sweep_figures(rpscore.open_results(tmp_path), "s"):
            save(figure, tmp_path)
            texts = " | ".join(text.get_text() for text in figure.content.findobj(Text))
            assert all(name in texts for name in ("_c", "の", r"_\$5 or \$6", "=1+1"))


def test_a_name_that_no_font_can_spell_is_warned_of_before_any_job(without_system_fonts):
    with pytest.warns(UserWarning, match="sweep 's': no font on this computer can spell 猫, so"):
        plan_of(game=game_of("猫", "μ", "лиса"), **DECAY)
