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

_DEFAULT = "rpscore.yaml"
_NAMING_RULES = "--forcerun", "-R", "--until", "-U", "--omit-from", "-O"
_KEPT_WHOLE = "--\0"  # makes a flag look like an unknown long one. No real argument has a NUL
app = typer.Typer(
    help="Sweeps of spatial games of cyclic competition."
    " Exit codes: 0 done, 1 a job or file failed, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_CONFIG_HELP = "A config file, or the name of one that `rpscore studies` lists."


def _checked_cores(cores: str | None) -> str | None:
    if cores is not None and cores != "all" and not (cores.isdecimal() and int(cores) > 0):
        raise typer.BadParameter("expected a positive whole number, or all", param_hint="--cores")
    return cores


_Cores = Annotated[
    str | None,
    typer.Option("--cores", "-c", callback=_checked_cores, help="How many to use; all by default."),
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"rpscore {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None: ...


def _planned(config: str) -> "Plan":
    from rpscore.sweep.plan import Plan

    return Plan.of_file(config)


@app.command()
def studies() -> None:
    """List the bundled studies."""
    import yaml

    for name, path in bundled_configs().items():
        print(f"{name:18}{yaml.safe_load(path.read_bytes())['title']}")
    print("\nRun one with `rpscore run NAME`, or copy it with `rpscore init --from NAME`.")


@app.command()
def init(
    path: Annotated[Path, typer.Argument(help="The file to write.")] = Path(_DEFAULT),
    study: Annotated[
        str | None, typer.Option("--from", metavar="NAME", help="A bundled study to copy.")
    ] = None,
) -> None:
    """Write a small config to start from. It never overwrites a file."""
    with plain_errors():
        if study is not None and study not in bundled_configs():
            raise ConfigError(unknown("study", study, bundled_configs()))
    original = bundled_configs()[study] if study else bundled("config", "starter.yaml")
    path = path / _DEFAULT if path.is_dir() else path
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
    config: Annotated[str, typer.Argument(help=_CONFIG_HELP)] = _DEFAULT, cores: _Cores = None
) -> None:
    """Show what a config needs, how much of it is done, and how long the rest will take."""
    from rpscore.bookkeeping.room import warn_of_limits
    from rpscore.commands.plan_table import calibrated_machine, plan_text

    with plain_errors(), accessing("a file"):
        planned = _planned(config)
        machine = calibrated_machine(planned, None if cores in (None, "all") else int(str(cores)))
        print(plan_text(planned, machine), flush=True)
        warn_of_limits(planned)


class _PassingFlagsOn(TyperCommand):
    """Keeps Snakemake's short flags whole, or the c of `-Rreduce` would be read as `--cores`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        marked = [_KEPT_WHOLE + word if re.match(r"-[^-ch].", word) else word for word in args]
        return super().parse_args(ctx, marked)


@app.command(
    cls=_PassingFlagsOn, context_settings={"allow_extra_args": True, "ignore_unknown_options": True}
)
def run(
    context: typer.Context,
    config: Annotated[str, typer.Argument(help=_CONFIG_HELP)] = _DEFAULT,
    cores: _Cores = None,
    profile: Annotated[
        str | None, typer.Option(help="A Snakemake profile: slurm, pbs, local, or a folder.")
    ] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", help="Show Snakemake's own output.")
    ] = False,
) -> None:
    """Run a config through the workflow. Flags after it go to Snakemake, such as --dry-run."""
    from rpscore.bookkeeping.flags import suit_a_progress_bar
    from rpscore.commands.run import hand_over, run_calmly

    config, *flags = (word.removeprefix(_KEPT_WHOLE) for word in (config, *context.args))
    if config.startswith("-"):
        config, flags = _config_among([config, *flags])
    with plain_errors(), accessing("a file"):
        is_snakemakes = verbose or not suit_a_progress_bar(flags)
        (hand_over if is_snakemakes else run_calmly)(config, cores, profile, flags)


def _config_among(words: list[str]) -> tuple[str, list[str]]:
    """Where flags come first: the first YAML or JSON file or bundled config, and the rest."""
    pairs = pairwise(["", *words])
    plain = [word for before, word in pairs if word[:1] != "-" and before not in _NAMING_RULES]
    files = [word for word in plain if word.lower().endswith((".yaml", ".yml", ".json"))]
    candidates = files or [word for word in plain if word in bundled_configs()]
    if not candidates:
        return _DEFAULT, words
    position = words.index(candidates[0])
    return candidates[0], words[:position] + words[position + 1 :]


@app.command()
def prune(
    configs: Annotated[
        list[str] | None, typer.Argument(help="Every config that writes to the results folder.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Delete without asking.")] = False,
) -> None:
    """List the runs that no config uses, and offer to delete them."""
    from rpscore.commands import pruning

    def agreed(question: str) -> bool:
        return yes or (sys.stdin.isatty() and typer.confirm(question))

    with plain_errors(), accessing("a file"):
        pruning.prune([_planned(config) for config in configs or [_DEFAULT]], agreed)


def main() -> None:
    """The entry point of the command."""
    if reason := unsupported():
        sys.exit(reason)
    if isinstance(sys.stdout, TextIOWrapper):  # results have signs that a Latin-1 terminal lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="rpscore")
