"""The one error that bad input raises."""


class InputError(ValueError):
    """Bad input. The message names the place and the cause, and the file where there is one."""
