"""The rpscore command. It imports what a subcommand needs only when that runs."""

import os
import shlex
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rpscore._files import bundled
from rpscore._version import __version__

if TYPE_CHECKING:
    from rpscore.sweep.plan import Plan

_DEFAULT = "rpscore.yaml"
app = typer.Typer(
    help="Sweeps of the spatial rock-paper-scissors model. Exit codes: 0 done, 1 a job or file failed, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_CONFIG_HELP = "A config file, or a bundled one: paper, quick or large."


def _show_version(asked: bool) -> None:
    if asked:
        print(f"rpscore {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None: ...


def _planned(config: str) -> "Plan":
    from rpscore.jobs.settings import config_path
    from rpscore.sweep.plan import Plan
    from rpscore.sweep.reading import read_config

    return Plan(read_config(config_path(config)))


@app.command()
def init(path: Annotated[Path, typer.Argument(help="The file to write.")] = Path(_DEFAULT)) -> None:
    """Write a small config to start from. It never overwrites a file."""
    path = path / _DEFAULT if path.is_dir() else path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(bundled("config", "starter.yaml").read_bytes())
    except OSError as error:
        cause = "it exists already, and is left as it is" if path.exists() else error.strerror
        print(f"rpscore: error: cannot write {path}: {cause}", file=sys.stderr)
        raise typer.Exit(1) from None
    print(f"Wrote {path}. Run it with: rpscore run {shlex.quote(str(path))}")


@app.command()
def plan(config: Annotated[str, typer.Argument(help=_CONFIG_HELP)] = _DEFAULT) -> None:
    """Show what a config needs, and how much of it is done."""
    from rpscore.jobs.overview import overview
    from rpscore.jobs.session import plain_errors

    with plain_errors():
        table = overview(_planned(config))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for title, *cells in table:
        print(title.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="  ")


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def run(
    context: typer.Context,
    config: Annotated[str, typer.Argument(help=_CONFIG_HELP)] = _DEFAULT,
    cores: Annotated[str | None, typer.Option("--cores", "-c", help="How many to use; all by default.")] = None,
    profile: Annotated[str | None, typer.Option(help="A Snakemake profile: slurm, local, or a folder.")] = None,
) -> None:
    """Run a config through the workflow. Flags after it go to Snakemake, such as --dry-run."""
    from rpscore.jobs.session import plain_errors
    from rpscore.jobs.settings import CONFIG_VARIABLE, config_path

    flags = context.args
    if config.startswith("-"):  # flags came first, so the config is the first YAML or JSON file among them
        flags = [config, *flags]
        named = [flag for flag in flags if flag.lower().endswith((".yaml", ".yml", ".json")) and flag[0] != "-"]
        config = next(iter(named or [flag for flag in flags if config_path(flag) != Path(flag)]), _DEFAULT)
        flags = [flag for flag in flags if flag is not config]
    if cores is not None and cores != "all" and not (cores.isdecimal() and int(cores) > 0):
        raise typer.BadParameter("expected a positive whole number, or all", param_hint="--cores")
    with plain_errors():
        warnings.simplefilter("ignore")  # the workflow gives them
        _planned(config)
    if profile in ("slurm", "local") and not Path(profile).exists():
        profile = str(bundled("profiles", profile))
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(bundled("workflow", "Snakefile"))]
    command += ["--workflow-profile", str(bundled("profiles", "default"))]
    command += ["--profile", profile] if profile else []
    command += ["--cores", cores or "all"] if cores or not profile else []
    os.execve(sys.executable, [*command, *flags], os.environ | {CONFIG_VARIABLE: str(config_path(config).absolute())})


@app.command()
def prune(
    configs: Annotated[list[str] | None, typer.Argument(help="Every config that writes to the results folder.")] = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Delete without asking.")] = False,
) -> None:
    """List the runs that no config uses, and offer to delete them."""
    from rpscore.errors import ConfigError
    from rpscore.jobs.overview import size_text, unneeded
    from rpscore.jobs.session import hold, plain_errors
    from rpscore.store.atomic import remove, writing

    with plain_errors():
        plans = [_planned(config) for config in configs or [_DEFAULT]]
        if len({own.folder.root.resolve() for own in plans}) > 1:
            raise ConfigError("these configs write to different results folders: prune each by itself")
        if not (doomed := unneeded(plans)):
            print("Nothing to prune.")
            return
        hold(plans[0].folder)
        for path, size in doomed.items():
            print(f"{size_text(size):>10}  {path}")
        summary = f"{len(doomed)} items, {size_text(sum(doomed.values()))}"
        if not (yes or (sys.stdin.isatty() and typer.confirm(f"Delete these {summary}?"))):
            print(f"Nothing deleted. --yes deletes these {summary}.")
            return
        for path in doomed:
            with writing(path):
                remove(path)
        print(f"Deleted {summary}.")


def main() -> None:
    app(prog_name="rpscore")
