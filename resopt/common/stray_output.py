"""Keeps a compiled library's debugging lines out of the standard output."""

import ctypes
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager

STANDARD_OUTPUT = 1
_LOCK = threading.Lock()


@contextmanager
def without_lines_beginning(prefix: bytes) -> Iterator[None]:
    """Other lines, such as those of another thread, are held back and printed afterwards."""
    with _LOCK, tempfile.TemporaryFile() as held:
        original = os.dup(STANDARD_OUTPUT)
        os.dup2(held.fileno(), STANDARD_OUTPUT)
        try:
            yield
        finally:
            ctypes.CDLL(None).fflush(None)
            os.dup2(original, STANDARD_OUTPUT)
            held.seek(0)
            with os.fdopen(original, "wb") as output:
                output.writelines(line for line in held if not line.startswith(prefix))
