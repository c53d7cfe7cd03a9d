"""The error that users are meant to read."""


class InputError(ValueError):
    """Refused data or settings. The message names the cause and the remedy, and is shown as it is."""
