"""The click groups of the command line."""

import ast
import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from pkgutil import iter_modules
from typing import Any

import click


class CommandGroup(click.Group):
    """A group whose help cuts no line short, and that suggests the nearest command to a mistyped one.

    `jobs` gives the headings under which the help lists the commands.
    """

    def __init__(self, *args: Any, jobs: Mapping[str, Sequence[str]] | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._jobs = jobs or {}

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        names = self.list_commands(ctx)
        if args[0] not in names and not ctx.resilient_parsing and (nearest := get_close_matches(args[0], names, n=1)):
            ctx.fail(f"No such command {args[0]!r}. Did you mean {nearest[0]!r}?")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        names = self.list_commands(ctx)
        sections = {job: [name for name in listed if name in names] for job, listed in self._jobs.items()}
        placed = {name for listed in sections.values() for name in listed}
        sections["Other commands" if self._jobs else "Commands"] = [name for name in names if name not in placed]
        width = max(map(len, names))
        for heading, listed in sections.items():
            if listed:
                with formatter.section(heading):
                    formatter.write_dl([(name.ljust(width), _first_sentence(self._help(ctx, name))) for name in listed])

    def _help(self, ctx: click.Context, name: str) -> str:
        command = self.get_command(ctx, name)
        return (command and command.help) or ""


class FolderGroup(CommandGroup):
    """A group whose commands are the modules of a folder, each imported only when called.

    A module whose name starts with an underscore is not a command.
    """

    def __init__(self, *args: Any, folder: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._folder = folder

    def list_commands(self, ctx: click.Context) -> list[str]:
        names = (module.name for module in iter_modules(import_module(self._folder).__path__))
        return sorted(name.replace("_", "-") for name in names if not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(self._module(cmd_name)).command
        return command

    def _module(self, name: str) -> str:
        return f"{self._folder}.{name.replace('-', '_')}"

    def _help(self, ctx: click.Context, name: str) -> str:
        return _docstring_in_source(self._module(name)) or super()._help(ctx, name)


def _first_sentence(text: str) -> str:
    paragraph = " ".join(text.partition("\n\n")[0].split())
    return re.split(r"(?<=\.) (?=[A-Z])", paragraph)[0]


def _docstring_in_source(module: str) -> str | None:
    """The docstring of a module's `command`. Importing every command for it would load all their libraries."""
    spec = find_spec(module)
    if spec is None or not (spec.origin or "").endswith(".py"):
        return None
    tree = ast.parse(Path(spec.origin or "").read_bytes())
    functions = (node for node in tree.body if isinstance(node, ast.FunctionDef) and node.name == "command")
    return next(map(ast.get_docstring, functions), None)
