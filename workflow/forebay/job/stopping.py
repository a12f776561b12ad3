"""Ends a job on Ctrl-C or a request to terminate, also while a solver has the main thread."""

import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# How long the main thread has to take note of a signal. Unwinding may then take as long as it needs.
PATIENCE_SECONDS = 1.0


@contextmanager
def interruptible(last_words: Callable[[], object]) -> Iterator[None]:
    """Turn either signal into one `KeyboardInterrupt`, so that half-written files are removed.

    Python runs its handlers only between calls, and one call to HiGHS may take hours. So a thread
    watches for the signals too. If the handler does not run, it calls `last_words` and ends the process.
    """
    numbers = [
        signal.SIGTERM,
        *([] if signal.getsignal(signal.SIGINT) == signal.SIG_IGN else [signal.SIGINT]),
    ]
    noticed, (reader, writer) = threading.Event(), socket.socketpair()

    def interrupt(*_: object) -> None:
        # A fork of the job server may get the same request twice: directly, and through its client.
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        noticed.set()
        raise KeyboardInterrupt

    def watch() -> None:
        with reader:
            while received := reader.recv(1):
                if received[0] in numbers and not noticed.wait(PATIENCE_SECONDS):
                    try:
                        last_words()
                    finally:
                        os._exit(1)

    writer.setblocking(False)
    threading.Thread(target=watch, daemon=True).start()
    wakeup = signal.set_wakeup_fd(writer.fileno())
    handlers = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        if not noticed.is_set():
            for number, handler in handlers.items():
                signal.signal(number, handler or signal.SIG_DFL)
        noticed.set()
        signal.set_wakeup_fd(wakeup)
        writer.close()


if hasattr(os, "register_at_fork"):  # or a signal to one of a training's workers would end the job
    os.register_at_fork(after_in_child=lambda: signal.set_wakeup_fd(-1))
