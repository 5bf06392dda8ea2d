"""Keeps Python's types out of --help."""

from typing import Any

from typer.core import TyperArgument, TyperCommand


class PlainCommand(TyperCommand):
    """Shows each argument by its metavar alone. Typer would add braces and the type."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(str(argument.metavar) for argument in self._arguments(ctx))]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        arguments = self._arguments(ctx)
        options = (p.get_help_record(ctx) for p in self.get_params(ctx) if p not in arguments)
        with formatter.section("Arguments"):
            formatter.write_dl([(argument.metavar, argument.help) for argument in arguments])
        with formatter.section("Options"):
            formatter.write_dl(list(filter(None, options)))

    def _arguments(self, ctx: Any) -> list[TyperArgument]:
        return [param for param in self.get_params(ctx) if isinstance(param, TyperArgument)]
