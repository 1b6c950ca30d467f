"""The one exception for bad input."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""
