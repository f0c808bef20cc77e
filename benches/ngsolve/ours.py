"""Running our program."""

import csv
import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
THREADS = 2


def run(pipeline: str, folder: Path, *settings: str) -> dict[str, str]:
    """Gives the summary's row, and in it `peak_memory` in megabytes."""
    program = ROOT / "target/release/fcfv-pipeline"
    flags = ["--fresh", "--quiet", f"--threads={THREADS}", f"--out={folder}"]
    overrides = [f"--set={setting}" for setting in settings]
    command = [str(program), "run", str(ROOT / pipeline), *flags, *overrides]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise RuntimeError(f"{command} failed")
    with (folder / "summary.csv").open() as table:
        return next(csv.DictReader(table)) | {"peak_memory": str(usage.ru_maxrss / 1024)}
