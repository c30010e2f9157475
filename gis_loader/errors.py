"""The loader's one exception."""


class InputError(ValueError):
    """A file that cannot be used. The message names the file, the place and the remedy."""
