"""The plugin's exceptions."""


class PluginError(Exception):
    """Work that cannot go on. The message is shown to the user as it is, and is often the product's own."""


class CancelledError(Exception):
    """The user pressed Cancel."""
