"""The `dendrocut` command.

`commands` reads the `flags`. Then `roles` starts the service or a part of it, or `cluster` sends a
file through the client, writes the `outputs`, and tells the `terminal` what was found.
"""

from dendrocut_service.cli.commands import main

__all__ = ["main"]
