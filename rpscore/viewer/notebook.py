"""The viewer as a notebook's widget, whose requests go through Jupyter's own connection."""

from concurrent.futures import Future
from typing import Any, ClassVar

import anywidget

from rpscore.viewer.front_end import static_text, viewer_module
from rpscore.viewer.session import Request, Session
from rpscore.viewer.session_thread import SessionThread


class NotebookViewer(anywidget.AnyWidget):
    """A live picture of a simulation, which stands still whenever a cell runs.

    A cell can therefore read, measure or change the simulation. `close` ends the viewer.
    """

    _esm, _css = viewer_module(), static_text("viewer.css")
    _open: ClassVar[dict[int, "NotebookViewer"]] = {}  # by the `id` of their simulations

    def __init__(self, session: Session, shell: Any) -> None:
        """Show a session in the notebook of an IPython `shell`.

        An earlier viewer of the same simulation is closed, since only one may advance it.
        """
        super().__init__()
        self._shell, self._simulation_id = shell, id(session.setup.simulation)
        if earlier := self._open.get(self._simulation_id):
            earlier.close()
        self._open[self._simulation_id] = self
        self._session = SessionThread(session)
        if shell.kernel.get_parent().get("msg_type") == "execute_request":
            self._session.hold()  # The cell that makes the viewer is still running.
        shell.events.register("pre_run_cell", self._before_cell)
        shell.events.register("post_run_cell", self._after_cell)
        self.on_msg(self._receive)

    def _before_cell(self, *_: Any) -> None:
        """Leave the simulation to the cell that is about to run."""
        self._session.hold()

    def _after_cell(self, *_: Any) -> None:
        """Go on when a cell has ended."""
        self._session.release()

    def _receive(self, _widget: Any, message: dict[str, Any], _buffers: Any) -> None:
        """Hand a request to the session, without keeping the kernel waiting for the reply."""

        def send(reply: Future[bytes]) -> None:
            """Send the reply or its error, with the `id` by which the page knows its request."""
            if error := reply.exception():
                self.send({"id": message["id"], "error": repr(error)})
            else:
                self.send({"id": message["id"]}, [reply.result()])

        self._session.ask(Request.model_validate_json(message["request"])).add_done_callback(send)

    def close(self) -> None:
        """Stop advancing the simulation, and remove the viewer from the notebook."""
        if self._open.get(self._simulation_id) is self:
            del self._open[self._simulation_id]
            self._shell.events.unregister("pre_run_cell", self._before_cell)
            self._shell.events.unregister("post_run_cell", self._after_cell)
            self._session.close()
        super().close()

    def __repr__(self) -> str:
        """Return the text that stands in for the viewer where widgets cannot be shown."""
        return "rpscore's viewer, which needs a running notebook with widgets"
