"""The `dendrocut` command."""

from dendrocut_service.cli.commands import main

__all__ = ["main"]
