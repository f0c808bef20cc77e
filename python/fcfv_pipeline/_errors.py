"""The ways in which a run can fall short."""

from ._results import Results


class Error(Exception):
    """Has the program's message. `results` has all cases, unless the run itself was stopped."""

    def __init__(self, message: str, results: Results | None = None) -> None:
        super().__init__(message)
        self.results = results


class InputError(Error, ValueError):
    """The pipeline, a file that it names or an argument is wrong."""


class ToleranceError(Error):
    """A limit came before the tolerance."""


class RunError(Error):
    """A mesher, a solver or the disk failed, or the program was stopped from outside."""


class NotDoneWarning(UserWarning):
    """Results were returned in which a case failed, missed its tolerance or is unfinished."""
