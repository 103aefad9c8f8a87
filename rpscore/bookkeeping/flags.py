"""What a command line asks of Snakemake, according to Snakemake's own parser."""

import io
from argparse import Namespace
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress

# The parser's names for the options with which Snakemake runs no job and changes no result.
_INSPECTION_OPTIONS = """dryrun summary detailed_summary dag rulegraph filegraph d3dag lint
list_rules list_target_rules list_changes list_input_changes list_params_changes list_untracked
list_conda_envs print_compilation containerize archive unlock generate_unit_tests
conda_create_envs_only conda_cleanup_envs""".split()  # noqa: SIM905


def _parse_flags(flags: Sequence[str]) -> Namespace | None:
    """Parse Snakemake's flags silently. Return None if it would only print its help or an error."""
    from snakemake.cli import get_argument_parser  # slow to import

    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()), suppress(SystemExit):
        return get_argument_parser().parse_args(list(flags))
    return None


def _only_inspects(options: Namespace) -> bool:
    """Whether Snakemake's parsed options run no job, as with `--dry-run` and `--dag`."""
    only_reports = (options.report or options.reporter) and not options.report_after_run
    return any([only_reports, *(getattr(options, name) for name in _INSPECTION_OPTIONS)])


def runs_no_jobs(flags: Sequence[str]) -> bool:
    """Whether these flags ask Snakemake to describe the workflow, and not to run it.

    Flags that Snakemake does not know are those of a program that runs it through its API.
    """
    options = _parse_flags(flags)
    return options is not None and _only_inspects(options)


def names_the_local_executor(flags: Sequence[str]) -> bool:
    """Whether these flags, with the profiles that they name, run the jobs on this machine."""
    from snakemake.cli import parse_args

    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()), suppress(SystemExit):
        return parse_args(list(flags))[1].executor in (None, "local")
    return False


def allow_progress_bar(flags: Sequence[str]) -> bool:
    """Whether `rpscore run` can show its progress bar when it passes these flags to Snakemake.

    It cannot if they are invalid, run no jobs, or change the config or the working folder.
    """
    if not flags:
        return True
    options = _parse_flags(flags)
    if options is None:
        return False
    return not (
        _only_inspects(options) or options.config or options.configfile or options.directory
    )
