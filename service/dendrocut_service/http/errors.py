"""The refusals that only the HTTP layer can make."""


class UnauthorizedError(Exception):
    """A request without a valid API key."""


class ForbiddenError(Exception):
    """A request that a foreign web page may have made."""


class NotReadyError(Exception):
    """The service could not run a job now."""


class BusyError(Exception):
    """As much work of this kind is running and waiting as the API allows."""
