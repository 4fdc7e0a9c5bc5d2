"""Exceptions and warnings. Their messages are those of the command."""

from typing import Any


class Error(Exception):
    """The base of all of foldline's exceptions."""


class InputError(Error, ValueError):
    """A name, value or option that cannot be used."""


class SourceError(InputError):
    """A fault at a place in a model's text. `line` and `column` count from 1."""

    def __init__(self, message: str, line: int, column: int) -> None:
        super().__init__(message)
        self.line = line
        self.column = column

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.line, self.column)


class FileError(Error, OSError):
    """A file that could not be read or written."""


class MissingFileError(FileError, FileNotFoundError):
    """A file or a folder that does not exist."""


class AnalysisError(Error, RuntimeError):
    """The input was valid, but the analysis gave no result."""


class PartialResultWarning(UserWarning):
    """The result falls short of what was asked. The command's exit status would be 1."""


class FigureWarning(UserWarning):
    """The figure cannot show something, such as a character that its font lacks."""
