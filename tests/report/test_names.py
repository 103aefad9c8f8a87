"""Names and titles from a config stay text, and the page can fetch nothing."""

import pytest

from rpscore.plots.style import escape_maths, symbol
from rpscore.report.explorer.labels import plain_text, value_labels
from tests.report.conftest import QUICK
from tests.report.reading import (
    assert_shows,
    column,
    estimate,
    markers,
    opened,
    reported,
    section_of,
    tooltip_at,
)

pytestmark = pytest.mark.filterwarnings("ignore:sweep")
TITLE = "</script></title><img src=x onerror=alert(1)><!-- \"q\" 'r' &amp;"
SWEEP = "<b id=x>&lt; 'x' \"y\" #1 50% $a$"
GAMES = ["</script><i>a.b[0]", '\\\'"+datum.x+" $x$', "__proto__"]
SPECIES = ["__proto__", "constructor", "toString"]


def test_hostile_names_are_shown_as_they_were_written(tmp_path):
    reactions = [
        f"{SPECIES[0]} -> {other} at datum * {k}" for k, other in enumerate(SPECIES[1:], 1)
    ]
    games = [{"name": name, "species": SPECIES, "reactions": reactions} for name in GAMES]
    sweep = QUICK | {"game": games, "rates": {"datum": 0.2}}
    claim = {"statement": TITLE, "table": "rates", "value": "species_density_toString"}
    config = {
        "title": TITLE,
        "sweeps": {
            SWEEP: sweep | {"measure": "survivor_count"},
            "rates": sweep | {"rates": {"datum": [0.1, 0.4]}, "measure": "species_density"},
        },
        "claims": {"c": claim | {"take": "mean", "at_least": 0}},
    }
    results = reported(tmp_path, config)
    with opened(tmp_path / "report.html") as page:
        assert page.title() == page.locator("h1").text_content() == TITLE
        assert column(page.locator(".claims"), "claim")[0].startswith(TITLE)

        section = section_of(page, SWEEP)
        chart = section.locator(".measured .chart")
        assert chart.locator(".role-axis-label text").all_text_contents()[0][:8] == GAMES[0][:8]
        assert set(GAMES[1:]) <= set(chart.locator("text").all_text_contents())
        assert column(section.locator(".table"), "game") == GAMES
        for pixel, game in zip(markers(chart), GAMES, strict=True):
            page.mouse.click(*pixel)
            assert tooltip_at(chart, pixel)[0] == f"game = {game}"
            run = eval(section.locator(".code").text_content(), {"results": results})
            assert run.attrs["identity"] == results.run(SWEEP, game=game).attrs["identity"]
        assert section.locator(".snapshot .key").all_text_contents()[:3] == SPECIES
        assert section.locator(".series label").all_text_contents() == SPECIES
        script = "all => all.map(link => decodeURIComponent(new URL(link.href).pathname))"
        linked = section.locator("a").evaluate_all(script)
        files = [*tmp_path.glob("figures/<b*"), *tmp_path.glob("tables/<b*")]
        assert len(files) == 5 and set(linked) == set(map(str, files))

        section = section_of(page, "rates")
        section.get_by_role("combobox", name="game").select_option(label=GAMES[1])
        chart = section.locator(".measured .chart")
        _, species, value = tooltip_at(chart, markers(chart, "#D55E00")[0])[:3]
        point = results.sweeps["rates"].sel(game=GAMES[1], datum=0.1, species=species)
        assert species == "__proto__"
        assert_shows(value, *estimate(point, "species_density"))
        assert not page.locator("b, i, img[src=x]").count()

        # The page's policy refuses a further script, and even a picture from its own folder.
        page.evaluate("""() => new Promise(resolve => {
            const script = Object.assign(document.createElement("script"), {text: "ran = 1"});
            document.body.append(script);
            const image = Object.assign(new Image(), {src: "figures/rates.snapshots.png"});
            image.onload = image.onerror = resolve;
        })""")
        assert page.evaluate("window.ran") is None
        assert len(page.errors) == 2 and all("Content Security" in error for error in page.errors)
        page.errors.clear()
        page.requests[:] = [url for url in page.requests if not url.endswith("snapshots.png")]


@pytest.mark.parametrize(
    ("label", "plain"),
    [
        (symbol("beta_1"), "β₁"),
        (symbol("k_AB"), "k_AB"),
        ("spirals per $\\lambda^2$", "spirals per λ²"),
        ("frequency $\\Omega$\n(radians / time)", "frequency Ω (radians / time)"),
        ("$\\ell$ of " + escape_maths("$5 or \\$6 \\mu"), "ℓ of $5 or \\$6 \\mu"),
    ],
)
def test_mathematics_becomes_plain_text(label, plain):
    assert plain_text(label) == plain


def test_close_values_get_different_labels():
    assert value_labels("b", [1.64871, 1.64879, 2]) == ["1.6487", "1.6488", "2"]
