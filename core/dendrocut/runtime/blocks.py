"""Tasks of a fixed size, which bounds their memory and makes their sums the same on any threads."""

from collections.abc import Callable

from dendrocut.runtime.parallel import Result, map_tasks


def map_blocks(
    task: Callable[[slice], Result], length: int, size: int, *, tracked: bool = False
) -> list[Result]:
    """Run `task` on the slices of `size` items that cover `length`. The last may be shorter."""
    blocks = [slice(start, min(start + size, length)) for start in range(0, length, size)]
    return map_tasks(lambda index: task(blocks[index]), len(blocks), tracked=tracked)
