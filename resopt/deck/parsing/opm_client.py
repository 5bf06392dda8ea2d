"""Asks `opm_server.py` about decks. It is started on first use, and again after a crash."""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4


class OpmError(Exception):
    """opm refused a deck, or crashed on it."""


class _Server:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.process: subprocess.Popen[bytes] | None = None
        self.open_keys: set[str] = set()
        self.closed_keys: list[str] = []

    def ask(self, question: str, *arguments: object) -> Any:
        with self.lock:
            process = self.running()
            assert process.stdin and process.stdout
            closed_keys, self.closed_keys = self.closed_keys, []
            self.open_keys.difference_update(closed_keys)
            try:
                pickle.dump((closed_keys, question, arguments), process.stdin)
                process.stdin.flush()
                error, answer = pickle.load(process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError) as failure:
                raise OpmError(f"the opm library crashed{self._cause_of_death()}") from failure
            except BaseException:  # After Ctrl-C, its answer would be taken for the next one's.
                self.stop()
                raise
        if error:
            raise OpmError(error)
        return answer

    def running(self) -> subprocess.Popen[bytes]:
        if self.process is None or self.process.poll() is not None:
            self.stop()
            self.process = subprocess.Popen(
                [sys.executable, "-P", Path(__file__).with_name("opm_server.py")],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,
            )
        return self.process

    def stop(self) -> None:
        process = self.process
        self.process = None
        self.open_keys = set()
        if process:
            with suppress(OSError), process:
                process.kill()

    def _cause_of_death(self) -> str:
        assert self.process
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        status = self.process.returncode or 0
        self.stop()
        return f" ({signal.strsignal(-status)})" if status < 0 else ""


_server = _Server()
atexit.register(_server.stop)
# A forked child must not share its parent's pipes.
os.register_at_fork(after_in_child=lambda: _Server.__init__(_server))
ask = _server.ask


class OpenDeck:
    """A deck whose grid the server keeps for as long as this object lives."""

    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        self._key = uuid4().hex
        weakref.finalize(self, _close, self._key)

    def read(self) -> dict[str, Any]:
        with _server.lock:
            facts: dict[str, Any] = ask("open_deck", self._key, str(self._path))
            _server.open_keys.add(self._key)
        return facts

    def resolve_wells(self, text: str, steps: dict[int, bool]) -> Any:
        with _server.lock:
            _server.running()
            if self._key not in _server.open_keys:
                self.read()
            return ask("resolve_wells", self._key, str(self._path.parent), text, steps)


def _close(key: str) -> None:
    _server.closed_keys.append(key)
