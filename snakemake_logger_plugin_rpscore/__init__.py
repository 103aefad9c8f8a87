"""`snakemake --logger rpscore`: adds a line of JSON for each job that starts or ends.

`rpscore run` reads these, and shows them as one bar.
"""

import json
import os
import signal
import sys
from logging import LogRecord

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

MARK = "rpscore event: "
_EVENTS = {
    LogEvent.JOB_INFO: "started",
    LogEvent.JOB_FINISHED: "finished",
    LogEvent.JOB_ERROR: "failed",
}


class LogHandler(LogHandlerBase):
    """Prints Snakemake's job events for `rpscore run`, and leaves Snakemake's output as it is."""

    writes_to_stream = writes_to_file = has_formatter = needs_rulegraph = False
    has_filter = True

    def emit(self, record: LogRecord) -> None:
        """Print a line of JSON if this record says that a job has started, finished or failed."""
        fields = vars(record)
        if fields.get("event") not in _EVENTS:
            return
        event = {
            "event": _EVENTS[fields["event"]],
            "job": fields.get("jobid", fields.get("job_id")),
            "rule": fields.get("rule_name"),
            "wildcards": fields.get("wildcards"),
            "message": fields.get("rule_msg"),
            "logs": list(map(str, fields.get("log") or ())),
        }
        print_event(event)


def print_event(event: dict) -> None:
    """Write an event on a line of its own, for `rpscore run` to read."""
    try:
        os.write(sys.stdout.fileno(), f"\n{MARK}{json.dumps(event, default=str)}\n".encode())
    except BrokenPipeError:  # the command that started the run is gone
        os.kill(os.getpid(), signal.SIGTERM)
