"""What a results folder holds."""

import contextlib
import html
import itertools
import json
import warnings
from dataclasses import dataclass, replace
from dataclasses import field as attribute
from pathlib import Path
from typing import Any, Literal, NamedTuple

import polars as pl

from . import _fields, _program
from ._fields import Field

_FILES = {"solution", "boundary", "quadratic", "mesh", "lagrange"}
_FRAME = "width: 100%; height: 800px; border: 0"
_TYPES = {"text": pl.String, "whole": pl.Int64, "real": pl.Float64}


@dataclass(frozen=True)
class Case:
    """One point of a sweep. A file is `None` if the case has not written it.

    A later run in the same folder may set the case aside. Its paths then lead to where it is now.
    """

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
    _identity: str | None = attribute(default=None, repr=False, compare=False)
    _files: frozenset[str] = attribute(default=frozenset(), repr=False, compare=False)

    def of(self, problem: str) -> "Case":
        """The same case with the field files of one of several problems."""
        names = {kind: f"problem_{problem}_{kind}.vtu" for kind in _FILES - {"mesh"}}
        if names["solution"] not in self._files:
            raise KeyError(f"the case `{self.name}` has no fields of a problem `{problem}`")
        paths: dict[str, Any] = {
            kind: self.folder / name if name in self._files else None
            for kind, name in names.items()
        }
        return replace(self, **paths)

    def field(self, name: str | None = None) -> Field:
        """The solution as NumPy arrays, or another field by its name, such as `pressure`.

        With several problems, call it on `of(problem)`.
        """
        files = [file for file in (self.lagrange, self.quadratic, self.solution) if file]
        if not files:
            has_parts = any(own.startswith("problem_") for own in self._files)
            hint = "; choose a problem with `of`" if has_parts else ""
            raise KeyError(f"the case `{self.name}` has no fields{hint}")
        return _fields.read(files, name)

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if value is None or not (name in _FILES or name == "folder") or self._identity is None:
            return value
        found = _find(super().__getattribute__("folder"), self._identity)
        if name == "folder":
            return found or value
        if found is None:
            cause = f"the files of the case `{self.name}` were replaced or removed since"
            warnings.warn(f"{cause}; give each run its own `out`", stacklevel=2)
        return found and found / value.name

    @property
    def done(self) -> bool:
        """Whether it is solved, and has met its tolerance if it has one."""
        return self.status in ("solved", "converged")


def _find(folder: Path, identity: str) -> Path | None:
    """The folder that holds a case now. `folder` is the one that it had."""
    for file in itertools.chain([folder / "case.json"], folder.parents[1].glob("*/*/case.json")):
        with contextlib.suppress(OSError, ValueError, KeyError):
            if json.loads(file.read_bytes())["identity"] == identity:
                return file.parent
    return None


def _frame(columns: list[Any]) -> pl.DataFrame:
    """Reading a file would start Polars's threads, after which it hangs in a forked process."""
    return pl.DataFrame([pl.Series(name, values, _TYPES[kind]) for name, kind, values in columns])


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
        _identity=reply["identity"],
        _files=frozenset(reply["files"]),
    )


class _Columns(NamedTuple):
    values: dict[str, list[Any]]
    types: dict[str, pl.DataType]


def _plain(value: object) -> object:
    if not isinstance(value, pl.DataFrame):
        return value
    return _Columns(value.to_dict(as_series=False), dict(value.schema))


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
        self.summary = _frame(reply["summary"])
        self.steps = _frame(reply["steps"])
        self.cases = tuple(_case(case, folder) for case in reply["cases"])
        self.folder = folder
        self.report = folder / "report.html"
        self._text: str = reply["text"]
        self._html: str = reply["html"]

    def __getstate__(self) -> dict[str, Any]:
        """Pickling a frame would use Polars's threads too."""
        return {name: _plain(value) for name, value in vars(self).items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            setattr(self, name, pl.DataFrame(*value) if isinstance(value, _Columns) else value)

    @property
    def done(self) -> bool:
        """Whether every case is done."""
        return all(case.done for case in self.cases)

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        """The top of the report, and its live view while the folder still holds these cases."""
        now = _program.call(["view", "--", str(self.folder)]).results
        identities = [case._identity for case in self.cases]
        if not now or not now["view"] or [own["identity"] for own in now["cases"]] != identities:
            return self._html
        page = html.escape(now["view"])
        frame = f'<iframe sandbox="allow-scripts" style="{_FRAME}" srcdoc="{page}"></iframe>'
        return self._html + frame
