"""What can go wrong in the stores. Faults in a request are the core's `InputError`."""


class NotFoundError(LookupError):
    """No such dataset, job or stored part: it never existed, was deleted or has expired."""


class NotSucceededError(Exception):
    """A result was asked of a job that has none."""


class NotKeepableError(Exception):
    """A job was to be kept that has no result to come, or no dataset to copy."""


class UnreadableError(Exception):
    """Something stored is damaged, or in a format newer than this release."""


class QueueFullError(Exception):
    """As many of a key's jobs are waiting as the service allows."""


class QuotaError(Exception):
    """A key's datasets and results would take more room than the service allows."""
