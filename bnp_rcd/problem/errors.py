"""The error that bad input raises, and the kind of it that follows a solve whose files were not written."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bnp_rcd.problem.result import Result


class InputError(ValueError):
    """Bad input. The message names the place and the cause, and the file where there is one."""


class OutputError(InputError):
    """A solve has ended, and its checkpoint or its certificate could not be written. `result` is what it found."""

    def __init__(self, message: str, result: "Result") -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[type, tuple[str, "Result"]]:
        """It keeps its result on the way back from another process."""
        return type(self), (str(self), self.result)


def error_text(error: BaseException | None) -> str:
    """Any error's kind and text, for a warning or for the `error` of a study's row."""
    return f"{type(error).__name__}: {error}" if str(error) else type(error).__name__


@contextmanager
def refusing_wild_numbers(name: str) -> Iterator[None]:
    """The solver raises a plain `ArithmeticError` where floating point fails it. That is bad input in this instance."""
    try:
        yield
    except ArithmeticError as error:
        if type(error) is not ArithmeticError:  # such as a division by zero in a user's separator
            raise
        raise InputError(f"{name}: {error}. Round or rescale the instance's numbers.") from error
