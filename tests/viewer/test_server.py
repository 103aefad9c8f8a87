"""The viewer's server, and the command and the script that start it."""

import signal
import socket
import sys
from types import SimpleNamespace
from urllib.parse import urlsplit

import psutil
import pytest

import rpscore
from manual.pages import blocks_run_by
from rpscore.viewer import server, showing
from rpscore.viewer.server import serving
from tests.running import RPSCORE, call, long, long_except, write_config
from tests.viewer.viewing import fetch, parsed, session_of, started, view_command

SCRIPT = """import rpscore
simulation = rpscore.Simulation("rate_equations")
rpscore.view(simulation, port=0, browser=False)
simulation.reset()
simulation.advance(1)
print("went on to", simulation.time)"""


def quick_session():
    return session_of(rpscore.Simulation("rate_equations"))


def test_nothing_is_served_or_changed_without_the_token():
    with serving(quick_session(), 0) as (port, address), serving(quick_session(), 0) as (_, other):
        token = urlsplit(address).path.strip("/")
        for wrong in ("", urlsplit(other).path, f"/{token[:-1]}/", f"/{token}x/", "/%C3%A9/"):
            root = f"http://127.0.0.1:{port}{wrong or '/'}"
            assert [fetch(root + name)[0] for name in ("", "viewer.js", "viewer.css")] == [403] * 3
            assert fetch(f"{root}ask", "POST", '{"playing": false}')[0] == 403
        assert [fetch(address + name)[0] for name in ("", "viewer.js", "viewer.css")] == [200] * 3
        assert fetch(address.rstrip("/"))[0] == 308
        assert parsed(fetch(f"{address}ask", "POST", "{}")[1])["playing"]


def test_bad_requests_get_a_plain_refusal(capfd):
    bodies = "", "[]", "{", b"\xff", '{"steps": -1}', '{"speed": NaN}', '{"what": 1}', "[" * 5000
    with serving(quick_session(), 0) as (port, address):
        assert {fetch(f"{address}ask", "POST", body)[0] for body in bodies} == {400}
        assert fetch(f"{address}ask", "POST", headers={"Content-Length": "999999"})[0] == 413
        assert fetch(f"{address}ask", "POST", headers={"Content-Length": "-1"})[0] == 411
        assert fetch(f"{address}../server.py") == (404, b"Not Found\n")
        assert fetch(address, "DELETE")[0] == 405
        with socket.create_connection(("127.0.0.1", port)) as connection:
            connection.sendall(b"what\r\n\r\n")
            assert b" 400 " in connection.recv(100)
        assert fetch(f"{address}ask", "POST", "{}")[0] == 200
    assert capfd.readouterr() == ("", "")


def test_a_port_in_use_is_an_error_only_if_it_was_asked_for(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as other:
        taken = other.getsockname()[1]
        with pytest.raises(rpscore.RpscoreError, match=f"port {taken}: it is in use"):
            rpscore.view(rpscore.Simulation("rate_equations"), port=taken)
        monkeypatch.setattr(server, "_USUAL_PORT", taken)
        with serving(quick_session()) as (port, address):
            assert port != taken and fetch(address)[0] == 200


@pytest.mark.parametrize(
    "number", long_except([signal.SIGINT, signal.SIGTERM, signal.SIGHUP], signal.SIGINT)
)
def test_the_command_listens_only_on_the_loopback_address_and_stops_at_a_signal(number, tmp_path):
    write_config(tmp_path, {"a": {"model": "rate_equations", "time": 1}})
    with started(view_command(), tmp_path) as (process, address):
        port, command = urlsplit(address).port, psutil.Process(process.pid)
        assert [tuple(one.laddr) for one in command.net_connections()] == [("127.0.0.1", port)]
        assert fetch(f"{address}ask", "POST", '{"speed": 0}')[0] == 200 and not command.children()
        with socket.create_connection(("127.0.0.1", port)):  # A browser keeps its connection.
            process.send_signal(number)
            assert process.wait(60) == 0
        printed = process.stdout.read()
    assert f"ssh -L {port}:127.0.0.1:{port} " in printed and "Traceback" not in printed
    assert [path.name for path in tmp_path.iterdir()] == ["rpscore.yaml"]


@long
def test_the_manuals_command_serves_the_viewer(tmp_path):
    (example,) = blocks_run_by(__file__)
    program, command, study = example.text.split()
    assert (program, command) == ("rpscore", "view")
    with started(view_command(study), tmp_path) as (_, address):
        assert parsed(fetch(f"{address}ask", "POST", "{}")[1])["description"]["sliders"]


def test_the_command_names_a_wrong_sweep(tmp_path):
    assert "Did you mean 'toxin'?" in call(
        [*RPSCORE, "view", "toxin", "--sweep", "toxim"], tmp_path, 2
    )


def test_a_script_serves_the_page_and_goes_on_after_an_interrupt(tmp_path):
    with started([sys.executable, "-c", SCRIPT], tmp_path) as (process, address):
        assert parsed(fetch(f"{address}ask", "POST", "{}")[1])["description"]["sliders"]
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0 and "went on to 1" in process.stdout.read()


def test_a_notebook_without_the_extra_is_told_how_to_install_it(monkeypatch):
    shell = SimpleNamespace(kernel=None)
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setattr(showing, "find_spec", lambda _: None)
    with pytest.raises(rpscore.RpscoreError, match=r'pip install "\.\[notebook\]"'):
        rpscore.view(rpscore.Simulation("rate_equations"))
