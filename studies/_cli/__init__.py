"""The `rbdo` command."""

from studies._cli._commands import app, main

__all__ = ["app", "main"]
