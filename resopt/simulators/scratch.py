"""Temporary folders that go away, even when their owner was killed."""

import fcntl
import os
import shutil
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

PREFIX = "resopt-scratch-"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    _remove_abandoned()
    folder = Path(tempfile.mkdtemp(prefix=PREFIX))
    try:
        with (folder / "claim").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            # The lock gets its name only once it is held, so no other process sees it free.
            (folder / "claim").rename(_owner_lock(folder))
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _owner_lock(folder: Path) -> Path:
    """Named after this host: on a shared disk, another host's lock may look free while held."""
    return folder / f"owner-{quote(socket.gethostname(), safe='')}.lock"


def _remove_abandoned() -> None:
    for folder in Path(tempfile.gettempdir()).glob(f"{PREFIX}*"):
        with suppress(OSError):
            if folder.lstat().st_uid == os.getuid():
                with _owner_lock(folder).open("r+") as lock:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    shutil.rmtree(folder)
