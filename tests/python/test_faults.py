"""Bad input, missed tolerances, failures and Ctrl-C."""

import os
import pickle
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

import fcfv_pipeline as fcfv

HARD = {"problem.source": "exp(5*x*y)", "adapt": {"tolerance": 1e-4, "max_steps": 1}}


def test_bad_input_has_the_message_of_the_shell(
    shell: Callable[..., subprocess.CompletedProcess[str]],
) -> None:
    Path("bad.yaml").write_text("geometry: {box: {min: [0, 0], max: [1, 1]}}\nproblme: {}\n")
    with pytest.raises(fcfv.InputError, match="(?s)bad.yaml:2:1.*did you mean `problem`") as raised:
        fcfv.run("bad.yaml")
    assert shell("run", "bad.yaml").stderr == f"error: {raised.value}\n"
    assert raised.value.results is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"set": {"k": -1}}, r'(?s)problem.conductivity: must be positive.*"conductivity": "k"'),
        ({"set": {"kk": 1}}, "did you mean `k`"),
        ({"set": {"k": float("nan")}}, "NaN"),
        ({"set": {"k": 1j}}, "cannot hold a complex"),
        ({"set": {"sweep.k": {1, 2}}}, "cannot hold a set"),
        ({"set": {"problem": {"source": print}}}, "source: a pipeline cannot hold"),
        ({"set": {"name": "\udcff"}}, "is not text"),
        ({"threads": 0}, "--threads"),
        ({"executor": "pbs"}, "pbs"),
    ],
)
def test_bad_values_are_named(slab: dict[str, Any], options: dict[str, Any], words: str) -> None:
    with pytest.raises(fcfv.InputError, match=words):
        fcfv.run(slab, **options)


def test_what_is_not_there_is_named() -> None:
    with pytest.raises(fcfv.InputError, match="nothing.yaml"):
        fcfv.run("nothing.yaml")
    with pytest.raises(fcfv.InputError, match="nothing: this is not a results folder"):
        fcfv.open("nothing")


def test_a_missed_tolerance_is_never_silent(slab: dict[str, Any]) -> None:
    with pytest.raises(fcfv.ToleranceError, match="(?s)did not meet.*max_steps") as raised:
        fcfv.run(slab, set=HARD, out="out")
    with pytest.raises(fcfv.ToleranceError):
        fcfv.run(slab, set=HARD, out="out", quiet=True)
    with pytest.warns(fcfv.NotDoneWarning, match="did not meet"):
        unchecked = fcfv.run(slab, set=HARD, out="out", check=False)
    with pytest.warns(fcfv.NotDoneWarning, match="did not meet") as warned:
        opened = fcfv.open("out")
    assert warned[0].filename == __file__
    for results in (pickle.loads(pickle.dumps(raised.value)).results, unchecked, opened):
        assert (results.done, results.summary["status"].item()) == (False, "max_steps")
        assert "Not done" in repr(results) and "Not done" in results._repr_html_()


def test_a_refused_case_leaves_the_others_in_the_error(slab: dict[str, Any]) -> None:
    with pytest.raises(fcfv.InputError, match="1 of 2 cases failed") as raised:
        fcfv.run(slab, set={"problem.conductivity": "k - x", "sweep.k": [0.5, 2]})
    assert [case.status for case in raised.value.results.cases] == ["failed", "solved"]


def test_a_missing_mesher_is_no_fault_of_the_input(
    slab: dict[str, Any], monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setenv("FCFV_GMSH_LIB", "/nowhere")
    with pytest.raises(fcfv.RunError, match="Gmsh's library is not installed"):
        fcfv.run(slab, set={"mesh": {"mesher": "gmsh"}})


def wait_until(holds: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 60
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def marked_processes(mark: str) -> list[int]:
    """Those that have this in their environment. A process that has ended has none."""
    found = []
    for file in Path("/proc").glob("[0-9]*/environ"):
        try:
            found += [int(file.parent.name)] * (mark.encode() in file.read_bytes())
        except OSError:
            continue
    return found


@pytest.mark.parametrize(
    ("send", "number"),
    [(os.kill, signal.SIGINT), (os.killpg, signal.SIGINT), (os.kill, signal.SIGKILL)],
)
def test_no_child_outlives_ctrl_c_or_a_killed_python(
    send: Callable[[int, int], None], number: int, tmp_path: Path
) -> None:
    Path("stuck.geo").write_text(f"SystemCall \"touch '{tmp_path}/started'; sleep 600\";\n")
    Path("stuck.yaml").write_text("geometry: {file: stuck.geo}\nproblem: {equation: poisson}\n")
    # Python stays after the interrupt, as a notebook's does.
    script = (
        "import signal\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "import fcfv_pipeline as fcfv\n"
        "try: fcfv.run('stuck.yaml')\n"
        "except KeyboardInterrupt: print('interrupted', flush=True); input()\n"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script],
        env=os.environ | {"TEST_MARK": str(tmp_path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    ) as python:
        mark = f"TEST_MARK={tmp_path}"
        wait_until(Path("started").exists)
        assert len(marked_processes(mark)) >= 4
        send(python.pid, number)
        stays = number == signal.SIGINT
        assert python.stdout.readline() == b"interrupted\n" * stays
        wait_until(lambda: marked_processes(mark) == [python.pid] * stays)
        python.kill()
