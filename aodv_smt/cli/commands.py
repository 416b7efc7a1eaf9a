"""The list of commands, by the question that each answers."""

from collections.abc import Iterator, Mapping
from importlib import import_module

import click

from aodv_smt.version import __version__

# Each command, with the module of this package that defines it.
_BY_QUESTION = {
    "Can it loop?": {
        "prove": "proving", "report": "proving", "status": "proving", "export": "rechecking", "recheck": "rechecking",
    },
    "Do packets arrive?": {"check": "checking", "simulate": "exploring"},
    "What should I change?": {
        "repair": "repairing", "show": "exploring", "variants": "exploring", "new": "exploring", "lsp": "editing",
    },
    "Does the real program agree?": {"conform": "programs", "replay": "programs"},
}  # fmt: skip
_MODULES = {name: module for answering in _BY_QUESTION.values() for name, module in answering.items()}


class _LoadedOnUse(Mapping[str, click.Command]):
    def __getitem__(self, name: str) -> click.Command:
        command: click.Command = getattr(import_module(f"aodv_smt.cli.{_MODULES[name]}"), name)
        return command

    def __iter__(self) -> Iterator[str]:
        return iter(_MODULES)

    def __len__(self) -> int:
        return len(_MODULES)


class _Commands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for question, answering in _BY_QUESTION.items():
            formatter.write(f"\n{question}\n")
            with formatter.indentation():
                rows = [(f"{name:<{width}}", self.commands[name].get_short_help_str(200)) for name in answering]
                formatter.write_dl(rows)


@click.group(
    cls=_Commands,
    commands=_LoadedOnUse(),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="aodv-smt COMMAND --help lists a command's options.",
)
@click.version_option(__version__, prog_name="aodv-smt", message="%(prog)s %(version)s")
def commands() -> None:
    """Settle whether AODV, or a protocol like it, is loop free: a proof for any network, or a run that loops."""
