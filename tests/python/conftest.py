"""These tests use the module as it is installed from the wheel, which `.ci/installs` builds."""

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def repository() -> Path:
    return Path(__file__).parents[2]


@pytest.fixture
def shell() -> Callable[..., subprocess.CompletedProcess[str]]:
    """The program, without the module."""
    program = Path(sys.executable).with_name("fcfv-pipeline")
    return lambda *words: subprocess.run([program, *words], capture_output=True, text=True)


@pytest.fixture
def slab() -> dict[str, Any]:
    """A unit square between the values 1 and 0, which passes the heat k."""
    return {
        "parameters": {"k": 1},
        "geometry": {"box": {"min": [0, 0], "max": [1, 1]}},
        "mesh": {"divisions": 2},
        "problem": {
            "equation": "poisson",
            "conductivity": "k",
            "boundaries": {"xmin": {"value": 1}, "xmax": {"value": 0}, "default": {"flux": 0}},
        },
        "outputs": {"outflows": ["xmax"]},
    }
