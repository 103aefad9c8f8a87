"""The signals that ask a run to save its state and stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

Result = TypeVar("Result")


@contextmanager
def stop_signals() -> Iterator[list[int]]:
    r"""Catch the signals that ask this process to stop, and yield a list in which they collect.

    They then no longer end the process, so a simulation can save its state first. Besides Ctrl-C
    and SIGTERM, these are the signals of a closed terminal, of Ctrl-\\, and of the warnings that
    schedulers give before a limit. One of the latter is left alone if the process already handles
    it or ignores it, as it ignores SIGHUP under `nohup`.
    """
    received: list[int] = []

    def note(number: int, _: object) -> None:
        received.append(number)

    optional_signals = signal.SIGHUP, signal.SIGQUIT, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU
    numbers = [signal.SIGINT, signal.SIGTERM]
    numbers += [number for number in optional_signals if signal.getsignal(number) == signal.SIG_DFL]
    is_main = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, note) for number in numbers if is_main}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def between_signals(steps: Iterator[Result]) -> Iterator[Result]:
    """Go through `steps`, and let a signal such as Ctrl-C take effect only between two of them."""
    while True:
        with stop_signals() as received:
            for result in steps:
                yield result
                if received:
                    break
        if not received:
            return
        for number in received:
            signal.raise_signal(number)
