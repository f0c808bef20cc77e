"""What a results folder holds."""

import base64
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import polars as pl


@dataclass(frozen=True)
class Case:
    """One point of a sweep. A file is `None` if the case has not written it."""

    name: str
    status: Literal["solved", "converged", "max_steps", "max_cells", "failed"] | None
    """`None` while the case is unfinished."""
    reason: str | None
    """Why it failed or stopped at a limit."""
    warnings: tuple[str, ...]
    folder: Path
    solution: Path | None
    boundary: Path | None
    quadratic: Path | None
    """Only from finite elements."""
    mesh: Path | None
    lagrange: Path | None = None
    """Only from finite elements of degree 3 or 4."""

    @property
    def done(self) -> bool:
        """Whether it is solved, and has met its tolerance if it has one."""
        return self.status in ("solved", "converged")


def _case(reply: dict[str, Any], results: Path) -> Case:
    folder: Path = results / reply["folder"]

    def file(name: str) -> Path | None:
        return folder / name if name in reply["files"] else None

    return Case(
        name=reply["name"],
        status=reply["status"],
        reason=reply["reason"],
        warnings=tuple(reply["warnings"]),
        folder=folder,
        solution=file("solution.vtu"),
        boundary=file("boundary.vtu"),
        quadratic=file("quadratic.vtu"),
        mesh=file("mesh.msh"),
        lagrange=file("lagrange.vtu"),
    )


class Results:
    """The cases of a pipeline, as `run` and `open` give them."""

    summary: pl.DataFrame
    """A row for each case."""
    steps: pl.DataFrame
    """A row for each solve of each case."""
    cases: tuple[Case, ...]
    """In the order of `summary`."""
    folder: Path
    report: Path

    def __init__(self, reply: dict[str, Any], folder: Path) -> None:
        self.summary = pl.read_parquet(base64.b64decode(reply["summary"]))
        self.steps = pl.read_parquet(base64.b64decode(reply["steps"]))
        self.cases = tuple(_case(case, folder) for case in reply["cases"])
        self.folder = folder
        self.report = folder / "report.html"
        self._text: str = reply["text"]
        self._html: str = reply["html"]

    @property
    def done(self) -> bool:
        """Whether every case is done."""
        return all(case.done for case in self.cases)

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return self._html
