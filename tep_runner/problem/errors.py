"""The one exception that stands for a user's mistake rather than a fault in the program."""


class InputError(ValueError):
    """Bad data or settings. The message names the place and the cause and is shown without a traceback."""


def first_few(items: list[str]) -> str:
    """A list as it appears in a message."""
    return ", ".join(items[:8]) + (", ..." if len(items) > 8 else "")
