"""The one exception that stands for a user's mistake rather than a fault in the program."""


class InputError(ValueError):
    """Bad data or settings. The message names the place and the cause and is shown without a traceback."""
