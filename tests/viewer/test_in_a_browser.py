"""The viewer's page in Chromium, against simulations that the tests run themselves."""

import socket
import socketserver
import threading
from contextlib import contextmanager, suppress

import networkx
import numpy as np
import pytest
import yaml

import rpscore
from rpscore.plots.snapshot import node_positions, space_of
from rpscore.viewer.server import serving
from tests.browser import NARROW, WIDE, browser_page
from tests.running import RPSCORE, call, only_with, wait_for, write_config
from tests.viewer.viewing import (
    SMALL,
    canvas_pixels,
    colours_on_canvas,
    drag,
    last_colours,
    run_like,
    session_of,
    started,
    view_command,
)

pytestmark = only_with("browser", "it needs Chromium")


@contextmanager
def page_showing(simulation, window=WIDE, **ranges):
    """Serve a simulation, and yield the page that shows it."""
    with serving(session_of(simulation, **ranges), 0) as (_, address), browser_page(window) as page:
        page.goto(address)
        yield page


def step_from_the_start(page, expect, steps):
    """Click Step to pause, then Reset, and then Step so many times."""
    expect(page.get_by_role("timer")).to_contain_text("t = ")
    page.get_by_role("button", name="Step").click()
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    page.get_by_role("button", name="Reset").click()
    expect(page.get_by_role("timer")).to_have_text("t = 0.00")
    page.get_by_role("button", name="Step").click(click_count=steps)
    expect(page.get_by_role("timer")).to_have_text(f"t = {steps}.00")


def assert_shows(page, simulation):
    """Check the page's sites and densities against those of a simulation on a square lattice."""
    expected = last_colours(simulation.snapshot())
    assert (colours_on_canvas(page, *expected.shape[:2]) == expected).all()
    assert densities_on(page) == pytest.approx(simulation.densities, abs=6e-4)


def densities_on(page):
    return list(map(float, page.locator(".density").all_inner_texts()))


def test_the_mouse_plays_pauses_steps_drags_and_hovers(expect):
    viewed, twin = rpscore.Simulation(**SMALL), rpscore.Simulation(**SMALL)
    first_densities = twin.densities.copy()
    with page_showing(viewed, sigma_A=(0.2, 1)) as page:
        expect(page.locator(".moment")).to_contain_text("Densities")
        wait_for(lambda: viewed.time > 5)
        page.get_by_role("button", name="Pause").click()
        step_from_the_start(page, expect, 2)
        twin.advance(2)
        assert_shows(page, twin)

        drag(page, page.get_by_role("slider", name="sigma_A"), 1, 0)
        wait_for(lambda: page.wait_for_timeout(10) or viewed.rates["sigma_A"] == 0.2)
        expect(page.get_by_label("value of sigma_A")).to_have_value("0.2")
        page.get_by_role("button", name="Step").click(click_count=3)
        expect(page.get_by_role("timer")).to_have_text("t = 5.00")
        twin.set(sigma_A=0.2)
        twin.advance(3)
        assert_shows(page, twin)
        assert (last_colours(run_like(twin, rates={})) != last_colours(twin.snapshot())).any()

        lines = page.locator(".chart .mark-line path").all()
        assert len({line.get_attribute("stroke-dasharray") for line in lines}) == 3
        ends = [float(line.get_attribute("d").rpartition(",")[2]) for line in lines]
        assert np.argsort(ends).tolist() == np.argsort(-twin.densities).tolist()
        page.locator(".chart").hover(position={"x": 50, "y": 50})
        expect(page.locator(".moment")).to_have_text("Densities at t = 0.00")
        assert densities_on(page) == pytest.approx(first_densities, abs=6e-4)


def test_the_keyboard_reaches_every_control_and_a_refused_value_is_explained(expect):
    viewed = rpscore.Simulation(**SMALL)
    with page_showing(viewed, NARROW, mu=(0, 2)) as page:

        def press(*keys):
            for key in keys:
                page.keyboard.press(key)

        expect(page.get_by_label("value of mu")).to_have_value("1")
        press("Tab", "Space")
        expect(page.get_by_role("button", name="Play")).to_be_focused()
        press("Tab", "Tab", "Enter")
        expect(page.get_by_role("timer")).to_have_text("t = 0.00")
        press("Tab", "ArrowUp", "Tab", "ArrowLeft", "ArrowLeft")
        expect(page.get_by_label("Speed")).to_have_value("10")
        expect(page.get_by_role("slider")).to_have_attribute("aria-valuetext", "0.96")
        press("Tab", "-", "1", "Enter")
        expect(page.get_by_role("alert")).to_contain_text("negative")
        expect(page.get_by_label("value of mu")).to_have_value("0.96")
        press(*["Shift+Tab"] * 4, "Enter")
        expect(page.get_by_role("timer")).to_have_text("t = 1.00")
        twin = rpscore.Simulation(**SMALL, mu=0.96)
        twin.advance(1)
        assert_shows(page, twin)

        page.context.grant_permissions(["clipboard-read"])
        press(*["Tab"] * 5, "Enter")
        config = page.get_by_label("Config in YAML")
        wait_for(config.input_value)
        press("Tab", "Tab", "Enter")
        copied = yaml.safe_load(page.evaluate("navigator.clipboard.readText()"))["sweeps"]["viewed"]
        assert (copied["mu"], copied["time"]) == (0.96, 1)
        assert page.evaluate("document.documentElement.scrollWidth") <= NARROW["width"]


def test_a_graph_has_its_nodes_in_their_colours(expect):
    viewed = rpscore.Simulation(graph=networkx.petersen_graph(), epsilon=1, seed=1)
    with page_showing(viewed) as page:
        step_from_the_start(page, expect, 1)
        pixels, run = canvas_pixels(page), run_like(viewed)
    graph = space_of(run).graph
    places = len(pixels) / 2 * (1 + 0.95 * node_positions(graph, 10))
    x, y = places.astype(int).T
    assert (pixels[y, x, :3] == last_colours(run)).all()
    x, y = places[graph.values].mean(1).astype(int).T
    assert (pixels[y, x, 3] > 0).all() and pixels[..., 3].mean() < 50


def test_a_triangular_lattice_is_sheared(expect):
    viewed = rpscore.Simulation(**SMALL, neighbours="triangular", removed=0.1)
    with page_showing(viewed) as page:
        step_from_the_start(page, expect, 1)
        pixels = canvas_pixels(page)
    height, width = pixels.shape[:2]
    row, column = (np.indices((24, 24)) + 0.5) / 24
    on_canvas = pixels[(row * height).astype(int), ((column + row / 2) * width / 1.5).astype(int)]
    assert (on_canvas[..., :3] == last_colours(run_like(viewed))).all()
    assert height / width == pytest.approx(3**0.5 / 3, abs=0.01)


@contextmanager
def forwarded(port, is_open):
    """Forward another loopback port to this one, as ssh does, and yield its number.

    Bytes pass only while the event `is_open` is set.
    """

    def copy(source, target):
        with suppress(OSError):
            while (data := source.recv(4096)) and is_open.wait(60):
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    class Forwarder(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", port)) as server:
                threading.Thread(target=copy, args=(server, self.request), daemon=True).start()
                copy(self.request, server)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Forwarder) as forwarder:
        forwarder.daemon_threads = True
        threading.Thread(target=forwarder.serve_forever, daemon=True).start()
        try:
            yield forwarder.server_address[1]
        finally:
            forwarder.shutdown()


def test_a_forwarded_port_that_stalls_builds_no_backlog_and_needs_the_token(expect):
    viewed, is_open = rpscore.Simulation(**SMALL), threading.Event()
    is_open.set()
    with (
        serving(session_of(viewed), 0) as (port, address),
        forwarded(port, is_open) as other_port,
        browser_page() as page,
    ):
        for path in ("", "wrong/"):
            assert page.goto(f"http://127.0.0.1:{other_port}/{path}").status == 403
        page.goto(address.replace(f":{port}/", f":{other_port}/"))
        expect(page.get_by_role("timer")).to_contain_text("t = ")
        assert all("403" in error for error in page.errors)
        page.errors.clear()

        is_open.clear()
        requests, stalled_at = len(page.requests), viewed.time
        expect(page.get_by_role("status")).to_have_text("Waiting for Python…")
        assert len(page.requests) <= requests + 2 and viewed.time > stalled_at
        is_open.set()
        step_from_the_start(page, expect, 2)
        assert (colours_on_canvas(page, 24, 24) == last_colours(run_like(viewed))).all()
        assert all(f":{other_port}/" in url for url in page.requests)


def test_the_command_keeps_names_as_text_and_its_config_runs(expect, tmp_path):
    title = "</script><img src=x onerror=\"document.title='hacked'\"> & 'so' $on$"
    sweep_name, game_name = "<img src=x> \"a.b[0]\" 'c'", "</option><b>datum['x'].y\\"
    species = ["constructor", "__proto__"]
    game = {
        "name": game_name,
        "species": species,
        "reactions": [f"{' + '.join(species)} -> 0 + 0 at 1"],
    }
    sweep = {"game": ["may_leonard", game], "L": 24, "epsilon": [1, 2], "time": 1}
    sweeps = {"!": {"model": "rate_equations", "time": 1}, sweep_name: sweep}
    write_config(tmp_path, sweeps, title=title, seed=6)
    with started(view_command(), tmp_path) as (_, address), browser_page() as page:
        page.goto(address)
        expect(page.get_by_role("heading")).to_have_text(title)
        expect(page.locator("canvas")).to_be_hidden()
        page.get_by_label("sweep").select_option(label=sweep_name)
        page.get_by_label("game").focus()
        page.keyboard.press("ArrowDown")
        expect(page.locator(".lines .name")).to_have_text(species)
        expect(page.get_by_label("game")).to_be_focused()
        expect(page.get_by_label("game")).to_have_value(game_name)
        page.get_by_text("Config of this simulation").click()
        step_from_the_start(page, expect, 2)
        assert page.locator("img, b").count() == 0 and page.title() == "rpscore viewer"
        assert page.locator(".chart .mark-line path").count() == 2
        (tmp_path / "copied.yaml").write_text(page.get_by_label("Config in YAML").input_value())
        shown = colours_on_canvas(page, 24, 24)
    call([*RPSCORE, "run", "copied.yaml", "--cores", "1"], tmp_path)
    assert (
        last_colours(rpscore.open_results(tmp_path / "results/viewed").runs("viewed")) == shown
    ).all()
