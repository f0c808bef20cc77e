"""Steady heat, flow and transport solved to a tolerance, by the program `fcfv-pipeline`.

>>> import fcfv_pipeline as fcfv
>>> results = fcfv.run("swimmer_drag.yaml", set={"gamma": 0.5})
>>> results.summary["force_swimmer_z", "force_swimmer_z_error"]
"""

from ._calls import open as open
from ._calls import run
from ._errors import Error, InputError, NotDoneWarning, RunError, ToleranceError
from ._fields import Field
from ._results import Case, Results

# Without `open`, which would hide Python's own after `import *`.
__all__ = [
    "Case",
    "Error",
    "Field",
    "InputError",
    "NotDoneWarning",
    "Results",
    "RunError",
    "ToleranceError",
    "run",
]
