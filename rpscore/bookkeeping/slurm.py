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

_PATIENCE = 3  # checks. A job that is requeued shows as pending well before that
# What the plugin is told of a job that stays preempted, or absent. For UNKNOWN, Snakemake looks at
# the job's output, and tries again if that is missing.
_VERDICTS = {"PREEMPTED": "FAILED", None: "UNKNOWN"}
_CLUSTER_RESOURCES = "cluster", "clusters", "slurm_cluster"  # in the plugin's order
_LAPSED = (
    "rpscore: warning: with this version of snakemake-executor-plugin-slurm, the run may wait for"
    " ever for a job that was preempted or forgotten. If it does, stop it and start it again"
)


def _answer(command: str, job_name: str, clusters: str, *arguments: str) -> str | None:
    """Run a command of Slurm's on the jobs of this name. Return its output, or None if it fails."""
    where = [f"--clusters={clusters}"] if clusters else []
    with suppress(OSError, subprocess.SubprocessError):
        words = [command, f"--name={job_name}", *where, *arguments]
        return subprocess.run(words, capture_output=True, text=True, timeout=60, check=True).stdout
    return None


def _listed(job_name: str, clusters: str) -> dict[str, str] | None:
    """The states by job ID that `squeue` gives for some clusters, or None if it cannot tell."""
    text = _answer("squeue", job_name, clusters, "--states=all", "--noheader", "--format=%i|%T")
    if text is None:
        return None
    rows = (line.strip().partition("|") for line in text.splitlines())
    return {job: state for job, _, state in rows if state}


class JobWatch:
    """Follows the jobs of one run of Snakemake, to which the plugin gives one name in Slurm."""

    def __init__(self) -> None:
        self._job_name = ""
        self._clusters: dict[str, str] = {}  # of each active job; empty where it names none
        self._checks_lost: Counter[str] = Counter()  # in a row

    def follow(self, job_name: str, active_jobs: Sequence[Any]) -> None:
        """Note which jobs are active. The tasks of job arrays are left to the plugin."""
        self._job_name = job_name
        self._clusters = {
            active.external_jobid: str(
                next(filter(None, map(active.job.resources.get, _CLUSTER_RESOURCES)), "")
            )
            for active in active_jobs
            if "_" not in active.external_jobid
        }

    def amended(self, states: dict[str, str]) -> dict[str, str]:
        """Add the states of jobs on other clusters, and cancel and give up those that are lost."""
        states = states | self._states_of_unlisted(states)
        lost = [job for job in self._clusters if states.get(job) in _VERDICTS]
        self._checks_lost = Counter({job: self._checks_lost[job] + 1 for job in lost})
        for job in lost:
            if self._checks_lost[job] >= _PATIENCE:
                for cluster in self._clusters[job].split(","):  # lest it run beside its retry
                    _answer("scancel", self._job_name, cluster, job)
                states[job] = _VERDICTS[states.get(job)]
        return states

    def _states_of_unlisted(self, states: dict[str, str]) -> dict[str, str]:
        """Look for jobs on their own clusters. While a cluster is silent, its jobs are pending."""
        unlisted = {job: where for job, where in self._clusters.items() if job not in states}
        found: dict[str, str] = {}
        for clusters in set(unlisted.values()):
            listed = _listed(self._job_name, clusters)
            if listed is None:
                found |= {job: "PENDING" for job in unlisted if unlisted[job] == clusters}
                continue
            if not clusters:  # the site may have sent the job on. Most have only one cluster
                listed = (_listed(self._job_name, "all") or {}) | listed
            found |= {job: listed[job] for job in listed if unlisted.get(job) == clusters}
        return found


def end_waiting_for_lost_jobs() -> None:
    """Amend the answers that the plugin gets, if it is loaded and has not been amended yet."""
    plugin: Any = sys.modules.get("snakemake_executor_plugin_slurm")
    if plugin is None or hasattr(plugin, "amended_by_rpscore"):
        return
    plugin.amended_by_rpscore = True
    query: Any = getattr(plugin, "query_job_status", None)
    check, watch, queries = plugin.Executor.check_active_jobs, JobWatch(), 0

    async def amended_query(*arguments: Any, **keywords: Any) -> tuple[Any, Any]:
        nonlocal queries
        queries += 1
        states, seconds = await query(*arguments, **keywords)
        return None if states is None else watch.amended(states), seconds

    async def watched_check(executor: Any, active_jobs: list[Any]) -> AsyncIterator[Any]:
        job_name = getattr(executor, "run_uuid", "")
        watch.follow(job_name, active_jobs if job_name else [])
        async for job in check(executor, active_jobs):
            yield job
        if active_jobs and not (queries and job_name):
            plugin.Executor.check_active_jobs = check  # so that the warning is given once
            print(_LAPSED, file=sys.stderr)

    plugin.query_job_status, plugin.Executor.check_active_jobs = amended_query, watched_check
