"""The one error that bad input raises."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the place and the cause, and the file where there is one."""


@contextmanager
def refusing_wild_numbers(name: str) -> Iterator[None]:
    """The solver raises a plain `ArithmeticError` where floating point fails it. That is bad input in this instance."""
    try:
        yield
    except ArithmeticError as error:
        if type(error) is not ArithmeticError:  # such as a division by zero in a user's separator
            raise
        raise InputError(f"{name}: {error}. Round or rescale the instance's numbers.") from error
