"""`python -m fcfv_pipeline` is the program, for an environment that is not on the `PATH`."""

import os
import sys

from ._program import path

if __name__ == "__main__":
    os.execv(path(), ["fcfv-pipeline", *sys.argv[1:]])
