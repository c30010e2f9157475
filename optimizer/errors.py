"""The optimiser's one exception."""


class InstanceError(ValueError):
    """An instance, or a request about it, that cannot be served.

    The message says where the fault is and what to do, in the language that the terminal speaks.
    """
