"""Turns a step into a script: `script.py PLAN NAME LOG THREADS`."""

import logging
import os
import pickle
import sys
import time
from collections.abc import Callable
from pathlib import Path

from rpscore.errors import RpscoreError
from rpscore.store.atomic import writing
from rpscore.sweep.plan import Plan

log = logging.getLogger("rpscore")


def run_step(step: Callable[[Plan, str, int], None]) -> None:
    plan_path, name, log_path, threads = sys.argv[1:]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    console = logging.StreamHandler()
    console.setLevel(logging.INFO)
    console.setFormatter(logging.Formatter("rpscore: %(message)s"))
    log.addHandler(console)
    log.setLevel(logging.DEBUG)
    logging.raiseExceptions = False  # a full disk is reported once, by whatever fails to write
    try:
        with writing(Path(log_path)):
            file = logging.FileHandler(log_path, encoding="utf-8")
        file.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
        log.addHandler(file)
        step(pickle.loads(Path(plan_path).read_bytes()), name, min(int(threads), cores))
    except RpscoreError as error:
        log.error("error: %s (log: %s)", error, log_path)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception:
        log.exception("error in the job for %r (log: %s)", name, log_path)
        sys.exit(1)
    log.debug("finished in %.2f s of CPU time", time.process_time())
