"""Wall time from the geometry to one number of each of three problems, at two tolerances.

Assured: our one run at the tolerance, against NGSolve going from mesh to mesh until two answers
in a row agree to it. Knowing the answer: each side's cheapest setting that is within the tolerance
of the reference, as the next finer one is too. NGSolve gets the faster of orders 2 and 3.
"""

import itertools
import math
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import ngsolve
import ours
import peer
from peer import Answer

TOLERANCES = [0.005, 0.0005]
OUR_LADDER = [0.1, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005]
# NGSolve tries no finer mesh after one that took so many seconds.
PATIENCE = 45


@dataclass
class Problem:
    pipeline: str
    column: str
    reference: float
    theirs: Callable[[int, Path], Iterator[Answer]]


# The references are ours at tolerances of 0.05%, 0.01% and 0.002%, extrapolated by their bars.
PROBLEMS = {
    "swimmer": Problem(peer.SWIMMER, "force_swimmer_z", -573.44, peer.swimmer),
    "pillars": Problem("pipelines/pillars.yaml", "mean_xmin_p", 24.0166, peer.pillars),
    "bridge": Problem("benches/ngsolve/bridge.yaml", "outflow_outside", 0.539984, peer.bridge),
}


def our_answer(problem: Problem, folder: Path, tolerance: float) -> Answer:
    """The whole command, with its bars, files and report."""
    started = time.perf_counter()
    row = ours.run(problem.pipeline, folder, f"adapt.tolerance={tolerance}")
    seconds = time.perf_counter() - started
    return Answer(float(row[problem.column]), int(row["unknowns"]), seconds, seconds)


def assured(answers: list[Answer], tolerance: float) -> tuple[float, float]:
    """The seconds, and the value."""
    for count, (before, last) in enumerate(itertools.pairwise(answers), 2):
        if abs(before.value / last.value - 1) <= tolerance:
            return sum(answer.seconds for answer in answers[:count]), last.value
    return math.inf, math.nan


def knowing(answers: list[Answer], reference: float, tolerance: float) -> float:
    pairs = itertools.pairwise(answers)
    good = (p for p in pairs if all(abs(a.value / reference - 1) <= tolerance for a in p))
    return min((pair[0].with_those_before for pair in good), default=math.inf)


def show(title: str, answer: Answer) -> Answer:
    print(f"  {title}: {answer.value:.7g}, {answer.unknowns} unknowns, {answer.seconds:.2f} s")
    return answer


def climb(problem: Problem, order: int, folder: Path) -> list[Answer]:
    answers = []
    for answer in problem.theirs(order, folder):
        answers.append(show(f"NGSolve, order {order}", answer))
        ends = (
            assured(answers, TOLERANCES[-1])[0],
            knowing(answers, problem.reference, TOLERANCES[-1]),
        )
        if max(ends) < math.inf or answer.seconds > PATIENCE:
            break
    return answers


def compare(problem: Problem, folder: Path) -> dict[tuple[str, float], float]:
    """Gives NGSolve's time over ours."""
    own = {t: show(f"ours at {t}", our_answer(problem, folder, t)) for t in OUR_LADDER}
    ladders, ratios = [climb(problem, order, folder) for order in (2, 3)], {}
    for tolerance in TOLERANCES:
        seconds, value = min(assured(answers, tolerance) for answers in ladders)
        cheapest = min(knowing(answers, problem.reference, tolerance) for answers in ladders)
        times = {
            "assured": (own[tolerance].seconds, seconds),
            "knowing": (knowing(list(own.values()), problem.reference, tolerance), cheapest),
        }
        for kind, (mine, theirs) in times.items():
            print(f"{kind} at {tolerance:.2%}: ours {mine:.2f} s, NGSolve {theirs:.2f} s")
            ratios[kind, tolerance] = theirs / mine
        errors = [abs(found / problem.reference - 1) for found in (own[tolerance].value, value)]
        print(f"true errors when assured: ours {errors[0]:.3%}, NGSolve {errors[1]:.3%}")
    return ratios


def main() -> None:
    ngsolve.SetNumThreads(ours.THREADS)
    ratios = []
    for name in sys.argv[1:] or PROBLEMS:
        print(f"== {name}")
        with tempfile.TemporaryDirectory() as folder:
            ratios.append(compare(PROBLEMS[name], Path(folder)))
    print("== NGSolve's time over ours, in the geometric mean")
    for kind, tolerance in ratios[0]:
        mean = statistics.geometric_mean(own[kind, tolerance] for own in ratios)
        print(f"{kind} at {tolerance:.2%}: {mean:.2f}")


if __name__ == "__main__":
    main()
