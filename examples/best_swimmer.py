"""Finds the swimmer that is fastest for a given torque, over gamma and the pitch of its helix.

    pip install '.[examples]' && python examples/best_swimmer.py [FOLDER]

The helix keeps its radius, and the ribbon its length and cross-section, so the volume is fixed.
Every shape is stored. The search is repeatable, so a second run goes on where the first stopped.
"""

import argparse
import math
import sys
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure
from scipy.optimize import minimize

import fcfv_pipeline as fcfv

SPEED = "velocity_swimmer_z"
# In µm, s and mPa·s. The torque is 1 pN·µm, so the speed in µm/s is also that for each unit.
PIPELINE = {
    "name": "swimmer",
    "parameters": {
        "gamma": 0,
        "pitch": 3.5,
        "L": 10,
        "radius": "sqrt(1 - 0.7^2)*L/(4*pi)",
        # The angle round the axis for each unit of length along the ribbon.
        "kappa": "1/hypot(radius, pitch/(2*pi))",
    },
    "geometry": {
        "unbounded": True,
        "bodies": {
            "swimmer": {
                "microswimmer": {
                    "length": "L",
                    "gamma": "gamma",
                    "kappa": "kappa",
                    "alpha": "kappa*pitch/(2*pi)",
                }
            }
        },
    },
    "problem": {
        "equation": "stokes",
        "viscosity": 2.65,
        "boundaries": {"swimmer": {"free": {"torque": [0, 0, 1000]}}, "infinity": {"velocity": 0}},
    },
    "adapt": {"goal": SPEED, "relative": True},
}

PAPER_PITCH = 3.5
PAPER_GAMMAS = {"0": 0.0, "π/4": math.pi / 4, "π/2": math.pi / 2}
# The search moves gamma in quarter turns, and the pitch in doublings of the paper's.
BOUNDS = [(0.0, 2.0), (-1.5, 2.0)]
START = (0.5, 0.0)
# The tolerance on the speed, the first and the last length of a step, and the most shapes.
STAGES = [(0.2, 0.5, 0.2, 14), (0.1, 0.2, 0.08, 10), (0.05, 0.1, 0.04, 8)]
FINAL_TOLERANCE = 0.02


@dataclass(frozen=True)
class Trial:
    gamma: float
    pitch: float
    tolerance: float
    # A shape that was refused, or that missed the tolerance, has neither speed nor bar.
    speed: float | None = None
    bar: float | None = None

    def __str__(self) -> str:
        found = "no speed" if self.speed is None else f"{self.speed:.4f} ± {self.bar:.4f} µm/s"
        return f"gamma {self.gamma:.3f}, pitch {self.pitch:6.3f} µm: {found}"


def solve(gamma: float, pitch: float, tolerance: float, folder: Path) -> Trial:
    """A failure of the machine or of a mesher is raised, since it says nothing of the shape."""
    try:
        results = fcfv.run(
            PIPELINE,
            set={"gamma": gamma, "pitch": pitch, "adapt.tolerance": tolerance},
            out=folder / f"tolerance={tolerance}" / f"gamma={gamma:.3f}_pitch={pitch:.3f}",
            quiet=True,
        )
    except (fcfv.InputError, fcfv.ToleranceError) as error:
        print(error, file=sys.stderr)
        return Trial(gamma, pitch, tolerance)
    return Trial(gamma, pitch, tolerance, *results.summary.select(SPEED, f"{SPEED}_error").row(0))


def search(folder: Path) -> list[Trial]:
    """Each stage starts from the best shape of the one before."""
    path: list[Trial] = []

    def slowness(point: tuple[float, float], tolerance: float) -> float:
        gamma, pitch = round(point[0] * math.pi / 2, 3), round(PAPER_PITCH * 2 ** point[1], 3)
        path.append(solve(gamma, pitch, tolerance, folder))
        print(f"to {tolerance:4.0%}: {path[-1]}", file=sys.stderr)
        return -(path[-1].speed or 0.0)

    point = START
    for tolerance, first, last, most in STAGES:
        options = {"initial_tr_radius": first, "final_tr_radius": last, "maxfev": most}
        point = minimize(slowness, point, (tolerance,), "COBYQA", bounds=BOUNDS, options=options).x
    return path


def fastest(trials: list[Trial]) -> Trial:
    return max(trials, key=lambda trial: trial.speed or 0.0)


def verdict(best: Trial, rival: Trial) -> str:
    if best.speed is None or rival.speed is None or best.bar is None or rival.bar is None:
        return "A shape has no speed, so there is nothing to compare."
    lead, bars = best.speed - rival.speed, best.bar + rival.bar
    return (
        f"It {'beats' if lead > bars else 'does not beat'} the paper's best by more than the two "
        f"bars: it leads by {lead:.4f} µm/s ({lead / rival.speed:.1%}), and they add to {bars:.4f}."
    )


def plot(path: list[Trial], best: Trial, papers: list[Trial], file: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    shapes, speeds = figure.subplots(1, 2)
    shapes.plot([t.gamma for t in path], [t.pitch for t in path], color="0.8", linewidth=1)
    for tolerance, *_ in STAGES:
        solved = [(n, t) for n, t in enumerate(path, 1) if t.tolerance == tolerance and t.speed]
        numbers, stage = [n for n, _ in solved], [t for _, t in solved]
        shapes.plot([t.gamma for t in stage], [t.pitch for t in stage], "o", markersize=5)
        values, bars = [t.speed or 0.0 for t in stage], [t.bar or 0.0 for t in stage]
        speeds.errorbar(numbers, values, bars, fmt="o", label=f"tolerance {tolerance:.0%}")
    refused = [trial for trial in path if trial.speed is None]
    marks = [(papers, "ks", "the paper's"), ([best], "r*", "best"), (refused, "kx", "refused")]
    for trials, mark, label in marks:
        if trials:
            gammas, pitches = [t.gamma for t in trials], [t.pitch for t in trials]
            shapes.plot(gammas, pitches, mark, markersize=11, fillstyle="none", label=label)
    speeds.axhline(fastest(papers).speed or 0.0, color="k", linestyle=":", label="the paper's best")
    shapes.set(xlabel="gamma", ylabel="pitch (µm)")
    speeds.set(xlabel="shapes tried", ylabel="speed at 1 pN·µm (µm/s)")
    shapes.legend()
    speeds.legend(loc="lower right")
    figure.savefig(file, metadata={"Date": None})


def main(folder: Path) -> None:
    path = search(folder)
    found = fastest([trial for trial in path if trial.tolerance == STAGES[-1][0]])
    # The best of many is flattered by its error, so it is solved for again.
    best = solve(found.gamma, found.pitch, FINAL_TOLERANCE, folder)
    papers = [solve(gamma, PAPER_PITCH, FINAL_TOLERANCE, folder) for gamma in PAPER_GAMMAS.values()]
    folder.mkdir(parents=True, exist_ok=True)
    plot(path, best, papers, folder / "path.svg")
    print(f"the path: {folder / 'path.svg'}")
    for name, trial in zip(PAPER_GAMMAS, papers, strict=True):
        print(f"the paper's, {name:3}  {trial}")
    print(f"the best found    {best}\n{verdict(best, fastest(papers))}")
    if any(trial.speed is None for trial in [best, *papers]):
        sys.exit(3)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=Path("results/best_swimmer"))
    try:
        main(parser.parse_args().folder)
    except fcfv.RunError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        print("interrupted; the same command goes on from the stored shapes", file=sys.stderr)
        sys.exit(130)
