"""Amends Snakemake's Slurm plugin, which waits for ever for a job that `squeue` does not list.

Such a job may be on another cluster, or Slurm may have forgotten it. The plugin also waits for ever
for a preempted job that Slurm does not requeue. It has no hook for any of this, so its function
`query_job_status` is wrapped. tests/workflow/test_patches.py fails if that stops working.
"""

import subprocess
import sys
from collections import Counter
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from typing import Any

# A job counts as lost after this many checks. One that is requeued shows as pending well before.
_CHECKS_UNTIL_LOST = 3
# What the plugin is told of a job that stays preempted, or absent. For UNKNOWN, Snakemake looks at
# the job's output, and tries again if that is missing.
_STATE_TO_REPORT = {"PREEMPTED": "FAILED", None: "UNKNOWN"}
_CLUSTER_RESOURCES = "cluster", "clusters", "slurm_cluster"  # in the plugin's order
_PATCH_FAILED_WARNING = (
    "rpscore: warning: with this version of snakemake-executor-plugin-slurm, the run may wait for"
    " ever for a job that was preempted or forgotten. If it does, stop it and start it again"
)


def _slurm_output(command: str, job_name: str, clusters: str, *arguments: str) -> str | None:
    """Run a command of Slurm's on the jobs of this name. Return its output, or None if it fails."""
    where = [f"--clusters={clusters}"] if clusters else []
    with suppress(OSError, subprocess.SubprocessError):
        words = [command, f"--name={job_name}", *where, *arguments]
        return subprocess.run(words, capture_output=True, text=True, timeout=60, check=True).stdout
    return None


def _squeue_states(job_name: str, clusters: str) -> dict[str, str] | None:
    """Return the states of the Slurm jobs of this name by job ID, or None if `squeue` fails."""
    text = _slurm_output(
        "squeue", job_name, clusters, "--states=all", "--noheader", "--format=%i|%T"
    )
    if text is None:
        return None
    rows = (line.strip().partition("|") for line in text.splitlines())
    return {job: state for job, _, state in rows if state}


class JobWatch:
    """Tracks the Slurm jobs of one Snakemake workflow, to notice those that are lost.

    Snakemake's Slurm plugin gives all these jobs the same name.
    """

    def __init__(self) -> None:
        self._job_name = ""
        self._clusters: dict[str, str] = {}  # by active job; empty if the job names no cluster
        self._checks_lost: Counter[str] = Counter()  # consecutive checks that missed each job

    def follow(self, job_name: str, active_jobs: Sequence[Any]) -> None:
        """Note the active Slurm jobs and their clusters. Job arrays are left to the plugin."""
        self._job_name = job_name
        self._clusters = {
            active.external_jobid: str(
                next(filter(None, map(active.job.resources.get, _CLUSTER_RESOURCES)), "")
            )
            for active in active_jobs
            if "_" not in active.external_jobid
        }

    def corrected_states(self, states: dict[str, str]) -> dict[str, str]:
        """Correct the Slurm states, by job ID, that Snakemake's plugin has found.

        Jobs on other clusters are added. A job that stays preempted or unlisted for several checks
        is cancelled, and gets a state that makes Snakemake stop waiting for it.
        """
        states = states | self._states_of_unlisted(states)
        lost = [job for job in self._clusters if states.get(job) in _STATE_TO_REPORT]
        self._checks_lost = Counter({job: self._checks_lost[job] + 1 for job in lost})
        for job in lost:
            if self._checks_lost[job] >= _CHECKS_UNTIL_LOST:
                for cluster in self._clusters[job].split(","):  # lest it run beside its retry
                    _slurm_output("scancel", self._job_name, cluster, job)
                states[job] = _STATE_TO_REPORT[states.get(job)]
        return states

    def _states_of_unlisted(self, states: dict[str, str]) -> dict[str, str]:
        """Look up the active Slurm jobs that `states` lacks, each on its own cluster.

        While a cluster does not answer, its jobs count as pending.
        """
        unlisted = {job: where for job, where in self._clusters.items() if job not in states}
        found_states: dict[str, str] = {}
        for clusters in set(unlisted.values()):
            listed = _squeue_states(self._job_name, clusters)
            if listed is None:
                found_states |= {job: "PENDING" for job in unlisted if unlisted[job] == clusters}
                continue
            if not clusters:  # the site may have sent the job on. Most have only one cluster
                listed = (_squeue_states(self._job_name, "all") or {}) | listed
            found_states |= {job: listed[job] for job in listed if unlisted.get(job) == clusters}
        return found_states


def end_waiting_for_lost_jobs() -> None:
    """Patch Snakemake's Slurm plugin so that it does not wait for ever for a job that is lost.

    This does nothing if the plugin is not loaded, or is patched already.
    """
    plugin: Any = sys.modules.get("snakemake_executor_plugin_slurm")
    if plugin is None or hasattr(plugin, "amended_by_rpscore"):
        return
    plugin.amended_by_rpscore = True
    query: Any = getattr(plugin, "query_job_status", None)
    check, watch, queries = plugin.Executor.check_active_jobs, JobWatch(), 0

    async def amended_query(*arguments: Any, **keywords: Any) -> tuple[Any, Any]:
        """Ask Slurm for the jobs' states as the plugin does, and correct those of lost jobs."""
        nonlocal queries
        queries += 1
        states, seconds = await query(*arguments, **keywords)
        return None if states is None else watch.corrected_states(states), seconds

    async def watched_check(executor: Any, active_jobs: list[Any]) -> AsyncIterator[Any]:
        """Run the plugin's check of its active jobs, and warn if the patch has no effect."""
        job_name = getattr(executor, "run_uuid", "")
        watch.follow(job_name, active_jobs if job_name else [])
        async for job in check(executor, active_jobs):
            yield job
        if active_jobs and not (queries and job_name):
            plugin.Executor.check_active_jobs = check  # so that the warning is given once
            print(_PATCH_FAILED_WARNING, file=sys.stderr)

    plugin.query_job_status, plugin.Executor.check_active_jobs = amended_query, watched_check
