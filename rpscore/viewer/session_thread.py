"""Runs a session in the background, where it answers requests between pieces of simulation."""

import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue

from rpscore.viewer.session import Request, Session

UNWATCHED_SECONDS = 5.0  # After so long without a request, nobody looks and the simulation rests.


class SessionThread:
    """The one thread that uses a session and its simulation. Any thread may call its methods."""

    def __init__(self, session: Session) -> None:
        """Start the thread. It simulates nothing before the first request."""
        self._session = session
        # None in the queue ends the thread.
        self._requests: SimpleQueue[tuple[Request, Future[bytes]] | None] = SimpleQueue()
        self._working = threading.Lock()
        self._may_work = threading.Event()
        self._may_work.set()
        self._watched_until = self._next_piece_at = 0.0
        self._thread = threading.Thread(target=self._work, name="rpscore viewer", daemon=True)
        self._thread.start()

    def ask(self, request: Request) -> Future[bytes]:
        """Hand over a request without waiting, and return its future reply."""
        reply: Future[bytes] = Future()
        if self._thread.is_alive():
            self._requests.put((request, reply))
        else:
            reply.set_exception(ConnectionError("the viewer is closed"))
        return reply

    def hold(self) -> None:
        """Wait until the simulation has stopped advancing, and leave it alone until `release`."""
        self._may_work.clear()
        with self._working:
            pass

    def release(self) -> None:
        """Let the simulation advance again, after `hold` has stopped it."""
        self._may_work.set()

    def close(self) -> None:
        """End the thread, and wait until it has left the simulation."""
        self._requests.put(None)
        self.release()
        self._thread.join()

    def _work(self) -> None:
        """Answer each request as it comes, and advance the simulation when none is waiting."""
        while True:
            asked = None
            with suppress(Empty):
                if (asked := self._requests.get(timeout=self._seconds_to_next_piece())) is None:
                    return
            self._take_turn()
            try:
                self._answer(*asked) if asked else self._advance()
            finally:
                self._working.release()

    def _take_turn(self) -> None:
        """Acquire the lock `_working`, as soon as the session is not on hold."""
        while True:
            self._may_work.wait()
            self._working.acquire()
            if self._may_work.is_set():
                return
            self._working.release()

    def _seconds_to_next_piece(self) -> float | None:
        """Return how long to wait before simulating on, or None if only a request ends the wait."""
        now = time.monotonic()
        if self._session.is_running and now < self._watched_until:
            return max(0.0, self._next_piece_at - now)
        return None

    def _answer(self, request: Request, reply: Future[bytes]) -> None:
        """Answer a request of the page, and note that somebody is still watching."""
        try:
            reply.set_result(self._session.answer(request))
        except Exception as error:
            reply.set_exception(error)
        self._watched_until = time.monotonic() + UNWATCHED_SECONDS

    def _advance(self) -> None:
        """Advance the simulation a little, and work out when the chosen speed calls for more."""
        began = time.monotonic()
        seconds = self._session.advance()
        # A small delay is made up for, but the time of a pause is not.
        self._next_piece_at = max(self._next_piece_at + seconds, began)
