"""The package's exceptions and warnings."""

import os
import sys
import warnings


class InputError(ValueError):
    """An input that is not allowed.

    Attributes:
        field: The path of the field, such as `assets[1].spot`; empty if no one field is at fault.
        found: The value that it has.
        expected: What is allowed.
        source: The file or row that it came from, if any.
    """

    def __init__(self, field: str, found: str, expected: str, source: str | None = None) -> None:
        super().__init__(field, found, expected, source)
        self.field = field
        self.found = found
        self.expected = expected
        self.source = source

    def __str__(self) -> str:
        message = f"found {self.found}, expected {self.expected}"
        return ": ".join(part for part in (self.source, self.field, message) if part)


class SolverError(ArithmeticError):
    """Arithmetic that failed, as when a result overflows. Missing a tolerance is not one."""

    def __init__(self, message: str, source: str | None = None) -> None:
        super().__init__(message, source)
        self.message = message
        self.source = source

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.message) if part)


class ObligorWarning(UserWarning):
    """What a careful reader of a result should know."""


def warn(text: str) -> None:
    """Warns at the nearest line outside this package."""
    package, frame, level = os.path.dirname(__file__), sys._getframe(), 1
    while frame.f_back is not None and os.path.dirname(frame.f_code.co_filename) == package:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, ObligorWarning, stacklevel=level)
