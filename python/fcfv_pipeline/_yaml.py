"""Python values as YAML, in which text stays text."""

import json
import numbers
import os
import re
from collections.abc import Iterable, Mapping, Set

from ._errors import InputError

# YAML refuses these or takes them for line breaks, and the program reads two of them as spaces.
_UNSAFE = re.compile("[\x7f-\xa0\u2028\u2029\u202f\ufeff\ufffe\uffff]")
# Deeper than the program reads, and not as deep as a value that holds itself.
_MAX_DEPTH = 100


def dump(value: object, *, lines: bool) -> str:
    """With `lines`, each value has a line of its own, which an error can then quote."""
    text = json.dumps(_plain(value, ()), ensure_ascii=False, indent=2 if lines else None)
    return _UNSAFE.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def _plain(value: object, keys: tuple[str, ...]) -> object:
    if len(keys) > _MAX_DEPTH:
        raise InputError(f"{'.'.join(keys[:3])}: this is nested without end")
    # NumPy's arrays and scalars, and the rows of a Polars frame.
    for method in ("tolist", "to_dicts"):
        if hasattr(value, method):
            value = getattr(value, method)()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        plain = {str(key): _plain(item, (*keys, str(key))) for key, item in value.items()}
        if len(plain) < len(value):
            raise InputError(f"{'.'.join(keys)}: a key is there both as a number and as text")
        return plain
    if isinstance(value, Iterable) and not isinstance(value, bytes | Set):
        return [_plain(item, (*keys, str(index))) for index, item in enumerate(value)]
    raise InputError(
        f"{'.'.join(keys) or 'a setting'}: a pipeline cannot hold a {type(value).__name__}; "
        "give a number, a formula as text, a path, a list or a dict"
    )
