"""The example, and the code in the manual."""

import importlib
import math
import re
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

import pytest


@pytest.fixture
def example(repository: Path, monkeypatch: pytest.MonkeyPatch) -> ModuleType:
    monkeypatch.syspath_prepend(repository / "examples")
    return importlib.import_module("best_swimmer")


def test_the_search_finds_a_known_best_shape_among_refused_ones(
    example: ModuleType, monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]
) -> None:
    def solve(gamma: float, pitch: float, tolerance: float, _: Path) -> object:
        if pitch < 3:
            return example.Trial(gamma, pitch, tolerance)
        speed = math.exp(-((gamma - 1.2) ** 2 + math.log(pitch / 6) ** 2) / 2)
        return example.Trial(gamma, pitch, tolerance, speed, tolerance * speed)

    monkeypatch.setattr(example, "solve", solve)
    example.main(Path("out"))
    printed = capsys.readouterr()
    gamma, pitch = re.search(r"best found +gamma (\S+), pitch +(\S+)", printed.out).groups()
    assert (float(gamma), float(pitch)) == pytest.approx((1.2, 6), rel=0.05)
    assert "It beats" in printed.out and "no speed" in printed.err
    assert "refused" in Path("out/path.svg").read_text()


def test_a_lead_within_the_two_bars_is_no_win(example: ModuleType) -> None:
    best, rival = example.Trial(0, 1, 0.1, 1.1, 0.06), example.Trial(0, 1, 0.1, 1.0, 0.06)
    assert "does not beat" in example.verdict(best, rival)


def test_a_helix_that_passes_through_itself_has_no_speed(
    example: ModuleType, capsys: pytest.CaptureFixture[str]
) -> None:
    assert example.solve(0, 0.8, 0.2, Path("out")).speed is None
    assert "passes through itself" in capsys.readouterr().err


def test_the_example_has_the_swimmer_of_the_paper_and_keeps_its_results(
    example: ModuleType, shell: Callable[..., subprocess.CompletedProcess[str]]
) -> None:
    trial = example.solve(math.pi / 2, example.PAPER_PITCH, 0.3, Path("out"))
    stored = next(Path("out").rglob("case.json"))
    written = stored.stat().st_mtime_ns
    assert example.solve(math.pi / 2, example.PAPER_PITCH, 0.3, Path("out")) == trial
    assert stored.stat().st_mtime_ns == written
    shell("new", "swimmer_free")
    shipped = example.fcfv.run("swimmer_free.yaml", set={"gamma": "pi/2", "adapt.tolerance": 0.3})
    assert trial.speed == pytest.approx(shipped.summary[example.SPEED].item(), rel=0.02)


def test_the_code_of_the_python_page_runs_as_written(
    repository: Path, shell: Callable[..., subprocess.CompletedProcess[str]]
) -> None:
    shell("new", "swimmer_drag")
    blocks = re.findall(r"(?s)```python\n(.*?)```", (repository / "docs/python.md").read_text())
    names: dict[str, object] = {}
    exec("\n".join(blocks), names)
    assert len(blocks) >= 3 and names["results"].done


def test_the_pipelines_of_the_manual_run_as_written(
    repository: Path, shell: Callable[..., subprocess.CompletedProcess[str]]
) -> None:
    shutil.copy(repository / "geometry/blood_cell.stl", "part.stl")
    shutil.copy(repository / "geometry/bracket.step", "bracket.step")
    pages = "".join(page.read_text() for page in sorted(repository.glob("docs/*.md")))
    blocks = re.findall(r"(?s)```yaml\n(.*?)```", pages)
    assert len(blocks) >= 4
    for number, block in enumerate(blocks):
        Path(f"{number}.yaml").write_text(block)
        ended = shell("run", f"{number}.yaml", "--quiet")
        assert (ended.returncode, ended.stderr) == (0, ""), block
