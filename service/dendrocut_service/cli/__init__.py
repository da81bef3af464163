"""The `dendrocut` command.

`commands` reads the `flags`. Then `roles` starts the service or a part of it, or `cluster` sends a
file through a `connection`, writes the `downloads` that `outputs` names, and tells the `terminal`
what was found. `jobs` has the commands on jobs that exist.
"""

from dendrocut_service.cli.commands import main

__all__ = ["main"]
