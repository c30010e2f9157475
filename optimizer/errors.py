"""The optimiser's one exception."""


class InstanceError(ValueError):
    """An instance, or a request about it, that cannot be served. The message says where and what to do."""
