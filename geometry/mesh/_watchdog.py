"""End Gmsh's process when a step stalls. Nothing can interrupt Gmsh from within."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

STALLED = 75  # The exit status.
BASE_SECONDS = 6.0  # Of processor time, for a step of any size.
IDLE_SECONDS = 15.0  # A process that uses no processor for so long is blocked.
_TICK = 0.1


@contextmanager
def watchdog(seconds: float) -> Iterator[None]:
    """Exit if the block takes `seconds` more of processor time than the base, or takes none.

    The clock on the wall would cut short a sound job on a busy or sleeping machine.
    """
    done = threading.Event()

    def used() -> float:
        return time.process_time() - time.thread_time()

    def watch() -> None:
        start = last = used()
        idle = 0.0
        while not done.wait(_TICK):
            now = used()
            last, idle = (now, 0.0) if now - last > 0.02 else (last, idle + _TICK)
            if now - start > BASE_SECONDS + seconds or idle > IDLE_SECONDS:
                os._exit(STALLED)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()
