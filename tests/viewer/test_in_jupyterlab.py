"""The notebook's viewer, in a real JupyterLab."""

import pytest

import rpscore
from manual.pages import blocks_run_by
from tests.browser import browser_page
from tests.running import only_with
from tests.viewer.jupyter import jupyterlab, open_notebook, run_cell
from tests.viewer.viewing import SMALL, colours_on_canvas, drag, last_colours

VIEW = f"""import threading, time, psutil, rpscore
def ports(): return sum(one.status == "LISTEN" for one in psutil.Process().net_connections())
simulation, ports_before = rpscore.Simulation(**{SMALL}), ports()
rpscore.view(simulation, sigma_A=(0.2, 1))"""
WHILE_PLAYING = """before = simulation.time; time.sleep(0.5)
print(before > 0, simulation.time == before, ports() == ports_before)"""
VIEWERS = "print(sum(thread.name == 'rpscore viewer' for thread in threading.enumerate()))"


@only_with("browser", "it needs Chromium and JupyterLab")
def test_the_widget_advances_the_users_simulation_but_never_during_a_cell(expect, tmp_path):
    pytest.importorskip("jupyterlab")
    twin = rpscore.Simulation(**SMALL, rates={"sigma_A": 0.2})
    twin.advance(2)
    with jupyterlab(tmp_path) as address, browser_page({"width": 1280, "height": 1500}) as page:
        open_notebook(page, address)
        viewer = run_cell(page, VIEW)
        clock = viewer.get_by_role("timer")
        expect(clock).to_contain_text("t = ")
        expect(clock).not_to_have_text("t = 0.00")
        expect(run_cell(page, WHILE_PLAYING)).to_have_text("True True True")
        expect(clock).not_to_have_text(clock.inner_text())

        viewer.get_by_role("button", name="Pause").click()
        slider = viewer.get_by_role("slider", name="sigma_A")
        drag(page, slider, 1, 0.01)
        page.keyboard.press("ArrowDown")  # JupyterLab itself would go to the next cell.
        expect(slider).to_have_attribute("aria-valuetext", "0.2")
        box = viewer.get_by_label("value of sigma_A")
        box.fill("-1")
        box.press("Enter")
        expect(viewer.get_by_role("alert")).to_contain_text("negative")
        viewer.get_by_role("button", name="Reset").press("Enter")
        expect(clock).to_have_text("t = 0.00")
        viewer.get_by_role("button", name="Step").click(click_count=2)
        expect(clock).to_have_text("t = 2.00")
        assert (colours_on_canvas(page, 24, 24) == last_colours(twin.snapshot())).all()

        code = "print(simulation.state.sum()); simulation.set(sigma_A=0.6); simulation.advance(5)"
        expect(run_cell(page, code)).to_have_text(str(twin.state.sum()))
        expect(clock).to_have_text("t = 7.00")
        expect(box).to_have_value("0.6")

        expect(run_cell(page, f"second = rpscore.view(simulation); {VIEWERS}")).to_have_text("1")
        expect(page.locator(".rpscore-viewer")).to_have_count(0)
        expect(run_cell(page, f"second.close(); {VIEWERS}")).to_have_text("0")

        (example,) = blocks_run_by(__file__)  # the manual's
        expect(run_cell(page, example.text).get_by_role("slider")).to_have_count(2)
