"""The pipeline's exceptions. Their messages are shown to the user as they are."""


class StudyError(Exception):
    """A study that cannot go on until the user changes something."""


class ServerError(Exception):
    """A database that cannot be reached or used."""
