"""Pools of workers, forks, and runs that share a folder."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

import pytest
from test_faults import marked_processes, wait_until

import fcfv_pipeline as fcfv

POOL = """
import json, multiprocessing, sys
import fcfv_pipeline as fcfv

def solve(k):
    results = fcfv.run(json.loads(sys.argv[2]), set={"k": k}, out=f"k={k}", quiet=True)
    assert results.summary.select("outflow_xmax").item() > 0
    return results

if __name__ == "__main__":
    first = fcfv.run(json.loads(sys.argv[2]), quiet=True).summary["outflow_xmax"].item()
    for ks in ([2, 3], [4]):
        with multiprocessing.get_context(sys.argv[1]).Pool(2) as pool:
            flows = [own.summary["outflow_xmax"].item() for own in pool.map(solve, ks)]
            print(*(round(flow / first) for flow in flows))
"""


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_pool_works_after_its_parent_has_run_a_case(method: str, slab: dict[str, Any]) -> None:
    Path("pool.py").write_text(POOL)
    command = [sys.executable, "pool.py", method, json.dumps(slab)]
    assert subprocess.check_output(command, text=True, timeout=60) == "2 3\n4\n"


def test_a_fork_does_not_keep_the_program_alive(tmp_path: Path) -> None:
    Path("stuck.geo").write_text(f"SystemCall \"touch '{tmp_path}/started'; sleep 600\";\n")
    Path("stuck.yaml").write_text("geometry: {file: stuck.geo}\nproblem: {equation: poisson}\n")
    script = (
        "import os, threading, time, fcfv_pipeline as fcfv\n"
        "threading.Thread(target=fcfv.run, args=['stuck.yaml']).start()\n"
        "while not os.path.exists('started'): time.sleep(0.01)\n"
        "if fork := os.fork(): print(fork, flush=True)\n"
        "time.sleep(600)\n"
    )
    environment = os.environ | {"TEST_MARK": str(tmp_path)}
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as python:
        fork = int(python.stdout.readline())
        try:
            python.kill()
            wait_until(lambda: marked_processes(f"TEST_MARK={tmp_path}") == [fork])
        finally:
            os.kill(fork, signal.SIGKILL)


def test_a_second_run_in_a_folder_leaves_the_first_its_own_files(slab: dict[str, Any]) -> None:
    first = fcfv.run(slab).cases[0]
    fields = first.solution.read_bytes()
    second = fcfv.run(slab, set={"mesh.divisions": 3}).cases[0]
    assert first.solution.read_bytes() == fields != second.solution.read_bytes()
    assert first.mesh.parent == first.folder != second.folder
    fcfv.run(slab, set={"k": 2}, fresh=True)
    with pytest.warns(UserWarning, match="replaced or removed"):
        assert first.solution is None
