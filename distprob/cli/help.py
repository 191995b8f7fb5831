"""Help without Python's type names, which Typer would show for switches and arguments."""

from typing import TYPE_CHECKING

from typer.core import TyperArgument, TyperCommand

if TYPE_CHECKING:
    from typer._click import Context
    from typer._click.core import Parameter


def without_types(parameters: "list[Parameter]") -> "list[Parameter]":
    for each in parameters:
        if isinstance(each, TyperArgument) or getattr(each, "is_flag", False):
            each.display_type_rich = lambda ctx: None  # type: ignore[attr-defined]
    return parameters


class PlainCommand(TyperCommand):
    def get_params(self, ctx: "Context") -> "list[Parameter]":
        return without_types(super().get_params(ctx))

    def collect_usage_pieces(self, ctx: "Context") -> list[str]:
        arguments = [each for each in self.params if isinstance(each, TyperArgument)]
        return ["[OPTIONS]", *(str(each.metavar) for each in arguments)]
