"""Wall time from the geometry to one number of each of seven problems, and the peak memory.

Assured: our one run at the tolerance, against NGSolve going from mesh to mesh until two answers
in a row agree to it. Knowing the answer: each side's cheapest setting that is within the tolerance
of the reference, as the next finer one is too. NGSolve gets the fastest of orders 2, 3 and 4.
"""

import itertools
import math
import multiprocessing
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import carried
import ngsolve
import ours
import peer
from peer import Answer

TOLERANCES = [0.005, 0.0005, 0.00005]
# The references are too rough to tell what is within the last.
MEASURES = [("assured", own) for own in TOLERANCES] + [("knowing", own) for own in TOLERANCES[:2]]
OUR_LADDER = [0.1, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005, 0.00005]
# NGSolve tries no finer mesh after one that took so many seconds.
PATIENCE = 45

Measure = tuple[str, float]


@dataclass
class Problem:
    pipeline: str
    column: str
    reference: float
    theirs: Callable[[int, Path], Iterator[Answer]]
    # The finest tolerance that it is timed at.
    finest: float = TOLERANCES[-1]

    def measures(self) -> list[Measure]:
        """Knowing the answer takes a ladder down to the finest tolerance."""
        is_whole = self.finest == TOLERANCES[-1]
        return [m for m in MEASURES if is_whole or (m[0] == "assured" and m[1] >= self.finest)]


# The rod and the duct have published references. The others are ours, at the finest tolerances.
PROBLEMS = {
    "swimmer": Problem(peer.SWIMMER, "force_swimmer_z", -573.44, peer.swimmer),
    "pillars": Problem("pipelines/pillars.yaml", "mean_xmin_p", 24.0166, peer.pillars),
    "bridge": Problem("benches/ngsolve/bridge.yaml", "outflow_outside", 0.539984, peer.bridge),
    "cylinder": Problem(
        "benches/ngsolve/cylinder.yaml", "force_cylinder_x", 132.3575, peer.cylinder
    ),
    "rod": Problem("benches/published/cylinder_2d.yaml", "drag", 5.579535, carried.rod, 0.0005),
    "tee": Problem("benches/ngsolve/tee.yaml", "mixing", 0.221917, carried.tee, 0.0005),
    "duct": Problem("benches/published/duct_3d.yaml", "drag", 6.18533, carried.duct, 0.005),
}
MEANS = {"in 3D": ["swimmer", "pillars", "bridge"], "carried": ["rod", "tee", "duct"]}
NONE = Answer(math.nan, 0, math.inf, math.inf, math.nan)


def our_answer(problem: Problem, folder: Path, tolerance: float) -> Answer:
    """The whole command, with its bars, files and report."""
    started = time.perf_counter()
    settings = [f"adapt.tolerance={tolerance}", f"adapt.goal={problem.column}"]
    row = ours.run(problem.pipeline, folder, *settings)
    seconds = time.perf_counter() - started
    value, unknowns = float(row[problem.column]), int(row["unknowns"])
    return Answer(value, unknowns, seconds, seconds, float(row["peak_memory"]))


def reached(answers: list[Answer], reference: float, measure: Measure) -> Answer:
    """The answer that a ladder gives by a measure, with all the seconds that count for it."""
    (kind, tolerance), found = measure, [NONE]
    for count, (before, last) in enumerate(itertools.pairwise(answers), 2):
        if kind == "assured" and abs(before.value / last.value - 1) <= tolerance:
            return replace(last, seconds=sum(answer.seconds for answer in answers[:count]))
        if kind == "knowing" and all(
            abs(own.value / reference - 1) <= tolerance for own in (before, last)
        ):
            found.append(replace(before, seconds=before.with_those_before))
    return fastest(found)


def fastest(answers: list[Answer]) -> Answer:
    return min(answers, key=lambda answer: answer.seconds)


def show(title: str, answer: Answer) -> Answer:
    costs = f"{answer.unknowns} unknowns, {answer.seconds:.2f} s, {answer.megabytes:.0f} MB"
    print(f"  {title}: {answer.value:.7g}, {costs}", flush=True)
    return answer


def climb(
    name: str, order: int, folder: Path, best: dict[Measure, Answer]
) -> dict[Measure, Answer]:
    """Goes on while this order may yet beat the best of the others by some measure."""
    ngsolve.SetNumThreads(ours.THREADS)
    problem, answers = PROBLEMS[name], []
    for answer in problem.theirs(order, folder):
        answers.append(show(f"NGSolve, order {order}", answer))
        own = {measure: reached(answers, problem.reference, measure) for measure in best}
        spent = {"assured": sum(earlier.seconds for earlier in answers), "knowing": answer.seconds}
        may_win = any(own[m].seconds == math.inf and spent[m[0]] < best[m].seconds for m in best)
        if not may_win or answer.seconds > PATIENCE:
            break
    return {measure: fastest([best[measure], own[measure]]) for measure in best}


def compare(name: str, folder: Path) -> dict[Measure, float]:
    """Gives NGSolve's time over ours."""
    problem, ratios = PROBLEMS[name], {}
    best = dict.fromkeys(problem.measures(), NONE)
    ladder = OUR_LADDER if len(best) == len(MEASURES) else [measure[1] for measure in best]
    own = {t: show(f"ours at {t}", our_answer(problem, folder, t)) for t in ladder}
    for order in (4, 3, 2):
        # A process of its own has a peak memory of its own.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            best = process.submit(climb, name, order, folder, best).result()
    for (kind, tolerance), theirs in best.items():
        mine = own[tolerance]
        if kind == "knowing":
            mine = reached(list(own.values()), problem.reference, (kind, tolerance))
        print(f"{kind} at {tolerance:.3%}:")
        for side, answer in [("ours", mine), ("NGSolve", theirs)]:
            show(f"{side}, off by {abs(answer.value / problem.reference - 1):.4%}", answer)
        ratios[kind, tolerance] = theirs.seconds / mine.seconds
    return ratios


def main() -> None:
    ratios = {}
    for name in sys.argv[1:] or PROBLEMS:
        print(f"== {name}")
        with tempfile.TemporaryDirectory() as folder:
            ratios[name] = compare(name, Path(folder))
    print("== NGSolve's time over ours: geometric means, and each problem")
    for measure in MEASURES:
        each = {name: own[measure] for name, own in ratios.items() if measure in own}
        means = {
            title: statistics.geometric_mean(each[name] for name in names)
            for title, names in MEANS.items()
            if all(name in each for name in names)
        }
        listed = ", ".join(f"{name} {ratio:.2f}" for name, ratio in (means | each).items())
        print(f"{measure[0]} at {measure[1]:.3%}: {listed}")


if __name__ == "__main__":
    main()
