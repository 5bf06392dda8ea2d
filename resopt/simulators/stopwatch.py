"""Times a simulation, leaving out the time for which this process was suspended."""

import threading
import time
from collections.abc import Callable
from math import inf

TICK_SECONDS = 0.2
# A tick that takes longer than this was suspended: by Ctrl-Z, a queue or a closed lid.
LONGEST_TICK_SECONDS = 0.5


class Stopwatch:
    """Starts when it is created, and calls `on_timeout` once it has counted `timeout` seconds."""

    def __init__(self, timeout: float | None, on_timeout: Callable[[], None]) -> None:
        self.timed_out = False
        self._seconds = 0.0
        self._last_pause = (inf, inf)
        self._stopped = threading.Event()
        self._thread = threading.Thread(
            target=self._count, args=(time.monotonic(), timeout or inf, on_timeout), daemon=True
        )
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()

    def seconds_until(self, end: float) -> float:
        """Give the duration of work that ended when `time.time()` was `end`.

        If it ended during the last pause, it must have gone on in that pause, so that part counts.
        """
        paused, resumed = self._last_pause
        return self._seconds + (end - paused if paused < end < resumed else 0)

    def _count(self, last: float, timeout: float, on_timeout: Callable[[], None]) -> None:
        stopped = False
        while not stopped:
            stopped = self._stopped.wait(min(TICK_SECONDS, timeout - self._seconds))
            now = time.monotonic()
            tick = now - last
            last = now
            if tick > LONGEST_TICK_SECONDS:
                self._last_pause = (time.time() - tick, time.time())
                tick = TICK_SECONDS
            self._seconds += tick
            if not stopped and self._seconds >= timeout:
                self.timed_out = stopped = True
                on_timeout()
