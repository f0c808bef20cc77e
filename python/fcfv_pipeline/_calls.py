"""Running a pipeline, and opening its results."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from . import _program, _yaml
from ._errors import Error, InputError, NotDoneWarning, RunError, ToleranceError
from ._results import Results

# What messages call a dict, and its name unless it has one.
_DICT = "pipeline"
_BY_EXIT_STATUS: dict[int, type[Error]] = {2: InputError, 3: ToleranceError}


def run(
    pipeline: str | os.PathLike[str] | Mapping[str, object],
    *,
    set: Mapping[str, object] | None = None,
    out: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    jobs: int | None = None,
    executor: Literal["local", "slurm"] = "local",
    fresh: bool = False,
    quiet: bool = False,
    check: bool = True,
) -> Results:
    """Runs a pipeline file, or a dict of the same keys, as `fcfv-pipeline run` does.

    `set` overrides parameters and dotted settings, and `None` there takes one out. The results go
    to `out`, or to `results/NAME`; cases that are there already are not computed again. Paths in a
    dict are relative to the working folder.

    Raises `InputError`, `RunError` or `ToleranceError` unless every case is done. With
    `check=False`, cases that are not done give a `NotDoneWarning` instead.
    """
    values = {"out": out and os.fspath(out), "threads": threads, "jobs": jobs, "executor": executor}
    flags = [f"--{name}={value}" for name, value in values.items() if value is not None]
    flags += [flag for flag, is_on in [("--fresh", fresh), ("--quiet", quiet)] if is_on]
    if isinstance(pipeline, Mapping):
        file, text = _DICT, _yaml.dump(pipeline, lines=True)
    else:
        file, text = os.fspath(pipeline), None
    settings = [(key, _yaml.dump(value, lines=False)) for key, value in (set or {}).items()]
    request = {"text": text, "set": settings, "caller": os.getpid()}
    return _results(["run", *flags, "--", file], request, out, check)


def open(folder: str | os.PathLike[str]) -> Results:
    """Reads a results folder as it stands, also while a run writes it. Changes nothing there.

    Gives a `NotDoneWarning` if a case failed, missed its tolerance or is unfinished.
    """
    return _results(["open", "--", os.fspath(folder)], None, folder, check=False)


def _results(
    arguments: list[str], request: object, folder: str | os.PathLike[str] | None, check: bool
) -> Results:
    here = Path.cwd()
    reply = _program.call(arguments, request)
    error = _BY_EXIT_STATUS.get(reply.status, RunError)
    if reply.results is None:
        raise error(reply.message)
    results = Results(reply.results, here / (folder or reply.results["folder"]))
    if not results.done:
        message = f"{results.folder}: {reply.results['verdict']}\n{reply.message}".strip()
        if check:
            raise error(message, results)
        warnings.warn(message, NotDoneWarning, stacklevel=3)
    return results
