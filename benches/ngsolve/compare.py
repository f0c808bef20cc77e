"""Wall time from the geometry to the swimmer's drag within 0.5% and torque within 2%.

Each side climbs a ladder, and is timed on the first rung from which it stays within both. Ours is
one of tolerances. NGSolve's is one of meshes graded round the swimmer, which our mesher makes, and
it is charged the time that took. It iterates to a residual of 1e-5, and we to 1e-6.
"""

import csv
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DRAG, TORQUE = -573.5, 50.9
REPEATS = 3
TOLERANCES = [0.05, 0.03, 0.02, 0.015, 0.01, 0.007, 0.005]
# The size on the swimmer's axis, and how fast it grows with the distance from there.
LADDER = [
    (0.5, 0.5),
    (0.25, 0.36),
    (0.15, 0.3),
    (0.1, 0.26),
    (0.07, 0.23),
    (0.05, 0.2),
    (0.04, 0.17),
]


def mesh(rung: tuple[float, float]) -> str:
    size = f"min(6, {rung[0]} + {rung[1]}*hypot(x, y, max(0, abs(z) - 7)))"
    return f"mesh={{edges_per_turn: 16, size: '{size}'}}"


@dataclass
class Result:
    setting: str
    seconds: float
    cells: int
    drag: float
    torque: float

    def is_accurate(self) -> bool:
        return abs(self.drag / DRAG - 1) <= 0.005 and abs(self.torque / TORQUE - 1) <= 0.02

    def __str__(self) -> str:
        return (
            f"{self.setting}: {self.seconds:.1f} s, {self.cells} cells, "
            f"drag {self.drag:.1f}, torque {self.torque:.2f}"
        )


def run(folder: Path, *settings: str) -> dict[str, str]:
    command: list[str | Path] = [
        ROOT / "target/release/fcfv-pipeline",
        "run",
        ROOT / "pipelines/swimmer_drag.yaml",
    ]
    flags = ["--fresh", "--quiet", "--threads=2", f"--out={folder}"]
    overrides = [f"--set={setting}" for setting in settings]
    subprocess.run([*command, *flags, *overrides], check=True, capture_output=True)
    with (folder / "summary.csv").open() as table:
        return next(csv.DictReader(table))


def ours(folder: Path, tolerance: float) -> Result:
    """The whole command, with its bars, files and report."""
    setting = f"adapt.tolerance={tolerance}"
    started = time.perf_counter()
    row = run(folder, setting, "solver.tolerance=1e-6")
    seconds = time.perf_counter() - started
    drag, torque = float(row["force_swimmer_z"]), float(row["torque_swimmer_z"])
    return Result(setting, seconds, int(row["cells"]), drag, torque)


def theirs(folder: Path, rung: tuple[float, float]) -> Result:
    trivial = "problem={equation: poisson, boundaries: {default: {value: 0}}}"

    row = run(folder, trivial, mesh(rung), "adapt=null")
    peer: list[str | Path] = [sys.executable, Path(__file__).with_name("peer.py")]
    path = folder / "cases/swimmer_drag/mesh.msh"
    answer = json.loads(subprocess.run([*peer, path], check=True, capture_output=True).stdout)
    seconds = float(row["time_mesh"]) + answer["seconds"]

    return Result(mesh(rung), seconds, int(row["cells"]), answer["drag"], answer["torque"])


def cheapest(name: str, rungs: Iterable[Callable[[], Result]]) -> Result:
    """A rung counts only if the next one is accurate too, so that luck does not."""
    candidate: Callable[[], Result] | None = None
    for rung in rungs:
        result = rung()
        print(f"  {name}, {result}", flush=True)
        if result.is_accurate() and candidate:
            return min((candidate() for _ in range(REPEATS)), key=lambda again: again.seconds)
        candidate = rung if result.is_accurate() else None
    raise SystemExit(f"{name} did not reach the accuracy")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        own = cheapest("ours", (partial(ours, folder, rung) for rung in TOLERANCES))
        peer = cheapest("NGSolve", (partial(theirs, folder, rung) for rung in LADDER))
    print(f"ours, {own}\nNGSolve, {peer}")
    print(f"NGSolve takes {peer.seconds / own.seconds:.2f} times as long")


if __name__ == "__main__":
    main()
