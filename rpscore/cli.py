"""The rpscore command. It imports what a subcommand needs only when that runs."""

import re
import shlex
import sys
from io import TextIOWrapper
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from rpscore._disk import accessing
from rpscore._files import bundled
from rpscore._platform import unsupported
from rpscore._version import __version__
from rpscore.config.bundled_configs import bundled_configs
from rpscore.errors import ConfigError, plain_errors, unknown

if TYPE_CHECKING:
    from rpscore.sweep.plan import Plan

_DEFAULT_CONFIG = "rpscore.yaml"
# The word after one of these flags of Snakemake is the name of a rule, and never that of a config.
_FLAGS_THAT_NAME_RULES = "--forcerun", "-R", "--until", "-U", "--omit-from", "-O"
# This prefix makes a flag look like an unknown long one, which Typer leaves whole. No real argument
# contains a NUL.
_LONG_FLAG_DISGUISE = "--\0"
EXIT_CODES = {
    0: "everything is done",
    1: "a job failed, or a file could not be read or written",
    2: "the config or the command line is wrong",
    130: "Ctrl-C or another signal stopped the command",
}
app = typer.Typer(
    help="Simulate and measure spatial games of competing species, over sweeps of parameters.",
    epilog=" ".join(f"Exit code {code}: {meaning}." for code, meaning in EXIT_CODES.items()),
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_CONFIG_HELP = "A config file, or the name of a bundled config that `rpscore studies` lists."


def _checked_cores(cores: str | None) -> str | None:
    """Return the value of `--cores`, but refuse any except a positive integer or "all"."""
    if cores is not None and cores != "all" and not (cores.isdecimal() and int(cores) > 0):
        raise typer.BadParameter("expected a positive whole number, or all", param_hint="--cores")
    return cores


_Cores = Annotated[
    str | None,
    typer.Option(
        "--cores",
        "-c",
        callback=_checked_cores,
        metavar="N",
        help="The number of cores to use, or `all`, which is the default.",
    ),
]


def _show_version(is_requested: bool) -> None:
    """Print rpscore's version and exit, if `--version` was given."""
    if is_requested:
        print(f"rpscore {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_show_version,
            is_eager=True,
            help="Show rpscore's version and exit.",
        ),
    ] = False,
) -> None: ...


def _plan_of(config: str) -> "Plan":
    """Read the config with this path or bundled name, and plan its sweeps, runs and jobs."""
    from rpscore.sweep.plan import Plan

    return Plan.of_file(config)


@app.command()
def studies() -> None:
    """List the configs that come with rpscore.

    These are the example studies of the gallery, and the configs that reproduce the paper.
    """
    import yaml

    for name, path in bundled_configs().items():
        print(f"{name:18}{yaml.safe_load(path.read_bytes())['title']}")
    print("\nRun one with `rpscore run NAME`, or copy it with `rpscore init --from NAME`.")


@app.command()
def init(
    path: Annotated[
        Path, typer.Argument(help="The file to write, or an existing folder to put it in.")
    ] = Path(_DEFAULT_CONFIG),
    study: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="NAME", help="Copy this bundled config instead of the small one."
        ),
    ] = None,
) -> None:
    """Write a small config to start from.

    An existing file is never overwritten.
    """
    with plain_errors():
        if study is not None and study not in bundled_configs():
            raise ConfigError(unknown("study", study, bundled_configs()))
    original = bundled_configs()[study] if study else bundled("config", "starter.yaml")
    path = path / _DEFAULT_CONFIG if path.is_dir() else path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(original.read_bytes())
    except OSError as error:
        cause = "it exists already, and is left as it is" if path.exists() else error.strerror
        print(f"rpscore: error: cannot write {path}: {cause}", file=sys.stderr)
        raise typer.Exit(1) from None
    print(f"Wrote {path}. Run it with: rpscore run {shlex.quote(str(path))}")


@app.command()
def plan(
    config: Annotated[str, typer.Argument(help=_CONFIG_HELP)] = _DEFAULT_CONFIG,
    cores: _Cores = None,
    reactions: Annotated[
        bool,
        typer.Option(
            "--reactions",
            help="Show the plain reactions into which each game expands, instead of the costs.",
        ),
    ] = False,
) -> None:
    """Check a config, and show what running it will cost.

    For each sweep, the table gives the grid points, the jobs, the CPU time, the memory and the disk
    space, and how much is done. Below it are the wall time of the rest, and what was read from any
    files. Nothing is written to the results folder, so you can plan during a run.
    """
    from rpscore.bookkeeping.room import warn_of_limits
    from rpscore.commands.plan_table import calibrated_machine, plan_text
    from rpscore.commands.reaction_list import reactions_text

    with plain_errors(), accessing("a file"):
        config_plan = _plan_of(config)
    if reactions:
        print(reactions_text(config_plan))
        return
    with plain_errors(), accessing("a file"):
        machine = calibrated_machine(
            config_plan, None if cores in (None, "all") else int(str(cores))
        )
        print(plan_text(config_plan, machine), flush=True)
        warn_of_limits(config_plan)


class _FlagForwardingCommand(TyperCommand):
    """A command that passes Snakemake's short flags on whole.

    Otherwise the c in `-Rreduce` would be read as `-c`, which is short for `--cores`.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Disguise words such as `-Rreduce` as unknown long flags, which are not split up."""
        marked = [
            _LONG_FLAG_DISGUISE + word if re.match(r"-[^-ch].", word) else word for word in args
        ]
        return super().parse_args(ctx, marked)


@app.command(
    cls=_FlagForwardingCommand,
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
)
def run(
    context: typer.Context,
    config: Annotated[str, typer.Argument(help=_CONFIG_HELP)] = _DEFAULT_CONFIG,
    cores: _Cores = None,
    profile: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The Snakemake profile that says where jobs run: `slurm`, `pbs`, `local`, or"
            " a folder with your own. By default they run on this machine.",
        ),
    ] = None,
    verbose: Annotated[
        bool,
        typer.Option("--verbose", help="Show Snakemake's own output instead of the progress bar."),
    ] = False,
) -> None:
    """Run a config, and write its tables, figures and report.

    Only what is missing from the results folder is computed, so the same command resumes a run that
    was interrupted. Any further arguments go to Snakemake, such as `--dry-run`, or the path of a
    single figure or table to make.
    """
    from rpscore.bookkeeping.flags import allow_progress_bar
    from rpscore.commands.run import exec_snakemake, run_with_progress_bar

    config, *flags = (word.removeprefix(_LONG_FLAG_DISGUISE) for word in (config, *context.args))
    if config.startswith("-"):
        config, flags = _config_among([config, *flags])
    with plain_errors(), accessing("a file"):
        shows_snakemakes_output = verbose or not allow_progress_bar(flags)
        (exec_snakemake if shows_snakemakes_output else run_with_progress_bar)(
            config, cores, profile, flags
        )


def _config_among(words: list[str]) -> tuple[str, list[str]]:
    """Pick the config out of a command line that starts with flags. Return it and the other words.

    The config is the first YAML or JSON file, or else the first name of a bundled config, or else
    the default file.
    """
    pairs = pairwise(["", *words])
    values = [
        word for before, word in pairs if word[:1] != "-" and before not in _FLAGS_THAT_NAME_RULES
    ]
    files = [word for word in values if word.lower().endswith((".yaml", ".yml", ".json"))]
    candidates = files or [word for word in values if word in bundled_configs()]
    if not candidates:
        return _DEFAULT_CONFIG, words
    position = words.index(candidates[0])
    return candidates[0], words[:position] + words[position + 1 :]


@app.command()
def view(
    config: Annotated[str, typer.Argument(help=_CONFIG_HELP)] = _DEFAULT_CONFIG,
    sweep: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The sweep to show first. By default it is the config's first."
        ),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=2**16 - 1,
            metavar="PORT",
            help="The port of the page. By default it is 8765, or a free one if that is in use.",
        ),
    ] = None,
    no_browser: Annotated[
        bool,
        typer.Option(
            "--no-browser", help="Print the address of the page, and do not open a browser."
        ),
    ] = False,
    threads: Annotated[
        int, typer.Option(min=1, max=2**16, metavar="N", help="The most threads to simulate with.")
    ] = 1,
) -> None:
    """Watch a config's simulations live in a browser.

    Each swept rate gets a slider. The page is served from this machine until you press Ctrl-C.
    """
    from rpscore.commands.view import view_config

    with plain_errors(), accessing("a file"):
        view_config(config, sweep, port, not no_browser, threads)


@app.command()
def prune(
    configs: Annotated[
        list[str] | None,
        typer.Argument(
            help="Every config that writes to the results folder. By default it is rpscore.yaml."
        ),
    ] = None,
    yes: Annotated[
        bool, typer.Option("--yes", "-y", help="Delete the unused runs without asking.")
    ] = False,
) -> None:
    """Find the stored runs that no config uses, and delete them.

    The runs are listed first, and are deleted only if you agree. Name every config that shares the
    results folder, since the runs of any other config count as unused.
    """
    from rpscore.commands import pruning

    def confirm(question: str) -> bool:
        """Whether the user agrees to delete, with `--yes` or by answering in a terminal."""
        return yes or (sys.stdin.isatty() and typer.confirm(question))

    with plain_errors(), accessing("a file"):
        pruning.prune([_plan_of(config) for config in configs or [_DEFAULT_CONFIG]], confirm)


def main() -> None:
    """Run the `rpscore` command."""
    if reason := unsupported():
        sys.exit(reason)
    if isinstance(sys.stdout, TextIOWrapper):  # results contain symbols that Latin-1 lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="rpscore")
