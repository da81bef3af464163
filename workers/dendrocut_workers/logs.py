"""One log format for every role."""

import logging


def configure_logging() -> None:
    logging.basicConfig(
        level=logging.INFO,
        format="%(asctime)s %(levelname)-7s %(name)s[%(process)d] %(message)s",
        datefmt="%Y-%m-%d %H:%M:%S",
    )
    # RQ narrates each job under the id of its queue entry; the worker logs it under ours.
    logging.getLogger("rq").setLevel(logging.WARNING)
