"""Stored results."""

import inspect
import re
import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fcfv_pipeline as fcfv


def contents(folder: Path) -> dict[Path, bytes]:
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_a_folder_of_format_1_with_a_goal_and_an_unfinished_case_opens_whole(
    repository: Path,
) -> None:
    folder = shutil.copytree(repository / "tests/format-1-stopped/out", Path("out"))
    before = contents(folder)
    with pytest.warns(fcfv.NotDoneWarning, match="1 of 2 cases did not finish"):
        results = fcfv.open(folder)
    assert_frame_equal(results.steps, pl.read_parquet("out/steps.parquet"), check_exact=True)
    assert_frame_equal(results.summary, pl.read_parquet("out/summary.parquet"), check_exact=True)
    finished, stopped = results.cases
    assert (finished.status, stopped.status, stopped.solution) == ("converged", None, None)
    assert finished.solution.is_file() and "run the pipeline again" in finished.warnings[0]
    assert contents(folder) == before


def test_a_folder_of_format_2_opens_with_every_name_of_its_release(repository: Path) -> None:
    folder = shutil.copytree(repository / "tests/format-2/out", Path("out"))
    with pytest.warns(fcfv.NotDoneWarning):
        results = fcfv.open(folder)
    assert_frame_equal(results.steps, pl.read_parquet("out/steps.parquet"), check_exact=True)
    assert [case.status for case in results.cases] == ["converged", "max_steps", "max_steps", None]
    assert results.cases[0].quadratic.is_file()

    instances = {"Case": results.cases[0], "Results": results}
    for line in (repository / "tests/second-release/python.txt").read_text().splitlines():
        name, *members = re.findall(r"\w+", line)
        if "(" in line:
            assert set(members) <= set(inspect.signature(getattr(fcfv, name)).parameters)
        else:
            instance = instances.get(name) or getattr(fcfv, name)("message")
            assert isinstance(instance, getattr(fcfv, name))
            assert [member for member in members if not hasattr(instance, member)] == []
