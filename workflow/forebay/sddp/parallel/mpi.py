"""Workers as the ranks of an MPI launcher. When a rank dies, it is the launcher that ends the others."""

import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from threadpoolctl import threadpool_limits

from forebay.sddp.parallel.channel import FAILED, Channel, Message
from forebay.sddp.parallel.worker_pool import dismiss, serve
from forebay.sddp.train import Launcher

# MPI's own waits keep a core busy and are deaf to signals, so these poll, and doze when it takes long.
_SECONDS_AWAKE, _SECONDS_ASLEEP = 0.05, 0.001


class _Ranks(Channel):
    def __init__(self, size: int) -> None:
        super().__init__()
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            remedy = "Install the extra `mpi`, and either load your cluster's MPI or add the extra `mpich`"
            raise OSError(f"MPI cannot be loaded: {str(error).splitlines()[0]}. {remedy}.") from error
        self.world = MPI.COMM_WORLD
        self.rank, self.size = self.world.rank, self.world.size
        self._sending: list[Any] = []
        if self.size != size:
            raise OSError(
                f"{size} MPI ranks were asked for, but this one is in a group of {self.size}. Use the "
                f"launcher that belongs to {MPI.get_vendor()[0]}, the MPI library that mpi4py has loaded."
            )

    def close(self) -> None:
        """Drops the last messages, which nobody reads, since MPI may not end with any under way."""
        _wait(self._all_delivered, self.world.improbe)
        _wait(self.world.Ibarrier().Test, self.world.improbe)

    def _deliver(self, rank: int, message: Message) -> None:
        self._all_delivered()
        # This returns at once, and its request is complete when the message has been taken.
        self._sending.append(self.world.issend(message, rank))

    def _next_message(self) -> Message:
        return _wait(self.world.improbe).recv()

    def _all_delivered(self) -> bool:
        self._sending = [request for request in self._sending if not request.Test()]
        return not self._sending


def _wait(outcome: Callable[[], Any], unwanted: Callable[[], Any] = bool) -> Any:
    """Returns the first true `outcome`. Meanwhile, each message that `unwanted` finds is dropped."""
    tired = time.perf_counter() + _SECONDS_AWAKE
    while not (found := outcome()):
        if message := unwanted():
            message.recv()
        elif time.perf_counter() < tired:
            getattr(os, "sched_yield", bool)()
        else:
            time.sleep(_SECONDS_ASLEEP)
    return found


def run_rank(size: int, lead: Callable[[Launcher], object]) -> None:
    """Runs one of `size` ranks: the first calls `lead`, and the others serve it until that ends."""
    try:
        channel = _Ranks(size)
    except OSError as error:
        lead(_refusing(error))
        return
    try:
        if channel.rank == 0:
            lead(lambda _: nullcontext(channel))
            dismiss(channel)
        else:
            _work(channel)
        channel.close()
    except BaseException as error:
        if not isinstance(error, SystemExit):
            traceback.print_exc()
        sys.stderr.flush()
        # The others may be deep in a solve, or waiting for a message that will never come.
        channel.world.Abort(1)


def _refusing(error: OSError) -> Launcher:
    """Returns a launcher that raises `error`, which is then reported like any other failed training."""

    def launch(most: int) -> Any:
        raise error

    return launch


def _work(channel: Channel) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        with threadpool_limits(1):
            serve(channel)
    except Exception as error:
        channel.send(0, FAILED, error)
