"""Workers as processes on this machine."""

import multiprocessing
import os
import pickle
import select
import signal
import socket
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from threadpoolctl import threadpool_limits

from forebay.errors import SolveError
from forebay.sddp.parallel.channel import FAILED, Channel, Message, distances
from forebay.sddp.parallel.worker_pool import serve

_LOST = (
    "A worker of the training was ended from outside, perhaps for lack of memory. "
    "Run the same command again to resume from the checkpoint."
)
# Waking a sleeping core can take longer than an iteration, so a short wait is spent awake.
_SECONDS_AWAKE = 0.05
_HEAD, _CHUNK = 8, 1 << 18

Ends = dict[int, socket.socket]


class _Sockets(Channel):
    """A sender reads while it waits, or two workers who both send much would wait for each other."""

    def __init__(self, rank: int, ends: list[Ends]) -> None:
        super().__init__()
        self.rank, self.size, self._ends = rank, len(ends), ends[rank]
        # The others' ends would otherwise stay open when they die.
        _close(ends[:rank] + ends[rank + 1 :])
        self._unread = {end: bytearray() for end in self._ends.values()}
        self._arrived: deque[Message] = deque()
        for end in self._unread:
            end.setblocking(False)

    def _deliver(self, rank: int, message: Message) -> None:
        end, data = self._ends[rank], pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        left = memoryview(len(data).to_bytes(_HEAD) + data)
        while left and end in self._unread:
            try:
                left = left[end.send(left[:_CHUNK]) :]
            except (BlockingIOError, ConnectionError):
                self._listen(None, end)

    def _next_message(self) -> Message:
        tired = time.perf_counter() + _SECONDS_AWAKE
        while not self._arrived:
            self._listen(0 if time.perf_counter() < tired else None)
            getattr(os, "sched_yield", bool)()
        return self._arrived.popleft()

    def _listen(self, timeout: float | None, *until_free: socket.socket) -> None:
        for end in select.select(self._unread, until_free, [], timeout)[0]:
            chunk, unread = b"", self._unread[end]
            with suppress(ConnectionError):
                chunk = end.recv(_CHUNK)
            unread += chunk
            while len(unread) >= (size := _HEAD + int.from_bytes(unread[:_HEAD])):
                self._arrived.append(pickle.loads(unread[_HEAD:size]))
                del unread[:size]
            if not chunk:
                del self._unread[end]
                # Only the leader acts on another's end, since only it is told the cause.
                if self.rank == 0 or end is self._ends[0]:
                    self._arrived.append((FAILED, SolveError(_LOST)))


@contextmanager
def local_workers(count: int) -> Iterator[Channel]:
    """Yields the leader's channel. Each worker is joined to the leader and to those that it gathers from."""
    ends: list[Ends] = [{} for _ in range(count)]
    for b in range(1, count):
        for a in range(b):
            if a == 0 or {b - a, count - b + a} & set(distances(count)):
                ends[a][b], ends[b][a] = socket.socketpair()
    # A fork has the compiled code and the libraries loaded already.
    forks, spawns = sys.platform == "linux", multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("fork") if forks else spawns
    workers = [context.Process(target=_work, args=(rank, ends), daemon=True) for rank in range(1, count)]
    try:
        for worker in workers:
            worker.start()
        yield _Sockets(0, ends)
    finally:
        _close(ends)
        for worker in workers:
            if worker.pid is not None:
                worker.kill()
                worker.join()


def _close(ends: list[Ends]) -> None:
    for end in (end for own in ends for end in own.values()):
        end.close()


def _work(rank: int, ends: list[Ends]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    channel = _Sockets(rank, ends)
    try:
        with threadpool_limits(1):
            serve(channel)
    except Exception as error:
        channel.send(0, FAILED, error)
