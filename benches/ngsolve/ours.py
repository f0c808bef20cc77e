"""Running our program."""

import csv
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
THREADS = 2


def run(pipeline: str, folder: Path, *settings: str) -> dict[str, str]:
    """Gives the summary's row."""
    program = ROOT / "target/release/fcfv-pipeline"
    flags = ["--fresh", "--quiet", f"--threads={THREADS}", f"--out={folder}"]
    overrides = [f"--set={setting}" for setting in settings]
    command = [str(program), "run", str(ROOT / pipeline), *flags, *overrides]
    subprocess.run(command, check=True, capture_output=True)
    with (folder / "summary.csv").open() as table:
        return next(csv.DictReader(table))
