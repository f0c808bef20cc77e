"""Stored results."""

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
