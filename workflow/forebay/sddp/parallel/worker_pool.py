"""The leader's view of a training: it gives every worker the same orders, and gathers their replies."""

from typing import Any

import numpy as np

from forebay.sddp.arrays import Floats, Record
from forebay.sddp.cuts import Cuts, Policy
from forebay.sddp.parallel.channel import Channel
from forebay.sddp.parallel.worker import Worker
from forebay.sddp.stage_range import StageRange
from forebay.sddp.task import TrainingTask
from forebay.sddp.warm_start import VisitedStates


class WorkerPool:
    def __init__(
        self, task: TrainingTask, channel: Channel | None = None, saved: list[list[Record]] | None = None
    ) -> None:
        self.task, self._channel, self.solves = task, channel or Channel(), 0
        self._order("begin", task, saved)
        self._worker = Worker(task, self._channel, saved)
        self._replies()

    @property
    def first_range(self) -> StageRange:
        """The first stage range, which has all stages where the task is `exact`."""
        return self._worker.ranges[0]

    def iterate(self, iterations: range) -> list[tuple[float, float]]:
        """Returns for each iteration `time.perf_counter()` at its end and a lower bound."""
        replies = self._all("iterate", iterations)
        self.solves = sum(solves for _, solves in replies)
        return replies[0][0]

    def rebuild(self, paths: Floats) -> None:
        self._all("rebuild", paths)

    def lower_bound(self) -> float:
        """Returns the first stage's value under the present cuts, with every outcome solved."""
        return self.first_range.cut(0, self.task.start)

    def sample(self, iteration: int, paths: range) -> list[float]:
        return self._joined("sample", iteration, paths)

    def restart(self, iterations: int, since: int) -> None:
        self._all("restart", iterations, since)

    def record(self) -> list[list[Record]]:
        """Returns all that a checkpoint keeps of each range. It is complete only straight after a restart."""
        return self._joined("record")

    def policy(self) -> Policy:
        cuts: list[Cuts] = self._joined("cuts")
        return Policy(tuple(cuts), self.task.state_names)

    def visits(self, iterations: int) -> VisitedStates:
        paths = np.concatenate(self._joined("paths", iterations), axis=1)
        return VisitedStates(paths, self.task.timeline.stage_names, self.task.state_names)

    def _joined(self, order: str, *arguments: Any) -> list[Any]:
        return [item for reply in self._all(order, *arguments) for item in reply]

    def _all(self, order: str, *arguments: Any) -> list[Any]:
        self._order(order, *arguments)
        return [getattr(self._worker, order)(*arguments), *self._replies()]

    def _order(self, order: str, *arguments: Any) -> None:
        for rank in range(1, self._channel.size):
            self._channel.send(rank, "order", (order, arguments))

    def _replies(self) -> list[Any]:
        return [self._channel.receive(("reply", rank)) for rank in range(1, self._channel.size)]


def dismiss(channel: Channel) -> None:
    for rank in range(1, channel.size):
        channel.send(rank, "order", None)


def serve(channel: Channel) -> None:
    """Carries out the leader's orders until it is dismissed. Every worker but the leader runs this."""
    while message := channel.receive("order"):
        order, arguments = message
        if order == "begin":
            worker, reply = Worker(arguments[0], channel, arguments[1]), None
        else:
            reply = getattr(worker, order)(*arguments)
        channel.send(0, ("reply", channel.rank), reply)
