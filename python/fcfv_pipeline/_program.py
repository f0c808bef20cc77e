"""Finding the program, and running it so that it never outlives the call."""

import contextlib
import functools
import json
import os
import selectors
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from ._errors import RunError

_NAME = "fcfv-pipeline"
# The program needs a third of this to stop in good order.
_SECONDS_TO_STOP = 5
# Polars has the system restart a read after Ctrl-C, so no read may wait for long.
_SECONDS_TO_LISTEN = 0.1


@dataclass
class Reply:
    status: int
    message: str
    results: dict[str, Any] | None


@functools.cache
def path() -> Path:
    """The one that was installed with this module, whatever the `PATH` has."""
    with contextlib.suppress(metadata.PackageNotFoundError):
        for file in metadata.files(_NAME) or []:
            found = Path(file.locate()).resolve()
            if file.name == _NAME and found.is_file():
                return found
    raise RunError(f"the program {_NAME} is not installed beside its module; install it with pip")


def call(arguments: list[str], request: object = None) -> Reply:
    """The program's side of this is `src/cli/python.rs`."""
    with tempfile.TemporaryFile() as output:
        child = subprocess.Popen(
            [path(), "python", *arguments],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=subprocess.PIPE,
        )
        try:
            assert child.stdin
            with contextlib.suppress(BrokenPipeError):
                child.stdin.write(json.dumps(request).encode() + b"\n")
                child.stdin.flush()
            last_words = _pass_on(_messages(child))
            status = child.wait()
        finally:
            _stop(child)
        output.seek(0)
        try:
            return Reply(status, **json.load(output))
        except ValueError:
            pass
    if status < 0:
        hint = ", perhaps for lack of memory" if -status == signal.SIGKILL else ""
        return Reply(status, f"{_NAME} was ended by signal {-status}{hint}", None)
    return Reply(status, last_words or f"{_NAME} ended with status {status}", None)


def _messages(child: "subprocess.Popen[bytes]") -> Iterator[bytes]:
    """The lines of its standard error, until it ends. A fork of Python may hold that pipe open."""
    assert child.stderr
    rest = b""
    with selectors.DefaultSelector() as selector:
        selector.register(child.stderr, selectors.EVENT_READ)
        while True:
            has_ended = child.poll() is not None
            if selector.select(0 if has_ended else _SECONDS_TO_LISTEN):
                if not (chunk := os.read(child.stderr.fileno(), 1 << 16)):
                    break
                *lines, rest = (rest + chunk).split(b"\n")
                yield from (line + b"\n" for line in lines)
            elif has_ended:
                break
    if rest:
        yield rest


def _pass_on(messages: Iterator[bytes]) -> str:
    """Through `sys.stderr`, which a notebook shows. Gives the last error."""
    error = ""
    for line in (line.decode(errors="replace") for line in messages):
        print(line, end="", file=sys.stderr, flush=True)
        if line.startswith("error: "):
            error = line.removeprefix("error: ").strip()
    return error


def _stop(child: "subprocess.Popen[bytes]") -> None:
    try:
        child.send_signal(signal.SIGINT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(_SECONDS_TO_STOP)
    finally:
        # Also after a second Ctrl-C. The meshers die with the program.
        child.kill()
        child.wait()
        for pipe in (child.stdin, child.stderr):
            with contextlib.suppress(BrokenPipeError):
                if pipe:
                    pipe.close()
