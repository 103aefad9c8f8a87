"""The generated parts of docs/reference/commands.md, from the declarations in `rpscore/cli.py`."""

import inspect
from typing import Any

import typer

from manual.markdown import link_to_heading, paragraphs, table
from rpscore.cli import EXIT_CODES, app


def _as_typed(parameter: Any, spelling: str) -> str:
    """Write an argument, or one `spelling` of an option, as it stands on a command line."""
    if parameter.param_type_name == "argument":
        return spelling.upper() + ("..." if parameter.nargs == -1 else "")
    return spelling if parameter.is_flag else f"{spelling} {parameter.metavar}"


def _parameter_table(command: Any) -> str:
    """Format a command's arguments and options as a table, or return "" if it has none."""
    rows = [
        [
            ", ".join(f"`{_as_typed(parameter, spelling)}`" for spelling in parameter.opts),
            parameter.help
            + (f" The default is `{parameter.default}`." if parameter.default else ""),
        ]
        for parameter in command.params
    ]
    return table(["argument", "meaning"], rows) if rows else ""


def _entry(name: str, command: Any) -> str:
    """Format a command as a heading with its usage, its description and its arguments."""
    usage = [f"[{_as_typed(parameter, parameter.opts[0])}]" for parameter in command.params]
    if command.context_settings.get("allow_extra_args"):
        usage.append("[...]")
    return paragraphs(
        f"## `rpscore {name}`",
        f"```text\n{' '.join(['rpscore', name, *usage])}\n```",
        inspect.cleandoc(command.help),
        _parameter_table(command),
    )


def parts() -> dict[str, str]:
    """Return the text of each generated part of the page, by the name in its mark."""
    program: Any = typer.main.get_command(app)
    index = [
        [link_to_heading(f"`rpscore {name}`", f"rpscore {name}"), command.help.splitlines()[0]]
        for name, command in program.commands.items()
    ]
    index += [[f"`rpscore {option.opts[0]}`", option.help] for option in program.params]
    codes = ([str(code), meaning] for code, meaning in EXIT_CODES.items())
    return {
        "index": table(["command", "what it does"], index),
        "commands": paragraphs(*(_entry(*named) for named in program.commands.items())),
        "exit codes": table(["code", "meaning"], codes),
    }
