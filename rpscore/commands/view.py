"""The command `rpscore view`."""

from rpscore.config.locating import config_path
from rpscore.viewer.server import serve_until_stopped
from rpscore.viewer.session import Session
from rpscore.viewer.sweep_choices import SweepChoices


def view_config(
    config: str, sweep: str | None, port: int | None, opens_browser: bool, threads: int
) -> None:
    """Serve the viewer for a config file or a bundled config, until the user stops it."""
    choices = SweepChoices(config_path(config), threads)
    session = Session(choices.first_setup(sweep), choices.setup_after)
    serve_until_stopped(session, port, opens_browser)
