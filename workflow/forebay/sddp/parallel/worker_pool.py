"""The leader's view of a training: it gives every worker the same orders, and gathers their replies."""

from typing import Any

import numpy as np

from forebay.sddp.arrays import Floats, Record
from forebay.sddp.cuts import Cuts, Policy
from forebay.sddp.parallel.channel import Post
from forebay.sddp.parallel.worker import Crew
from forebay.sddp.stage_range import Lane, Task
from forebay.sddp.warm_start import Visits


class Trainer:
    def __init__(self, task: Task, post: Post | None = None, saved: list[list[Record]] | None = None) -> None:
        self.task, self._post, self.solves = task, post or Post(), 0
        self._order("begin", task, saved)
        self._crew = Crew(task, self._post, saved)
        self._replies()

    @property
    def first_lane(self) -> Lane:
        """It has all stages where the task is `exact`."""
        return self._crew.lanes[0]

    def iterate(self, iterations: range) -> list[tuple[float, float]]:
        """For each iteration, `time.perf_counter()` at its end and a lower bound."""
        replies = self._all("iterate", iterations)
        self.solves = sum(solves for _, solves in replies)
        return replies[0][0]

    def rebuild(self, paths: Floats) -> None:
        self._all("rebuild", paths)

    def lower_bound(self) -> float:
        """The first stage's value under the present cuts, with every outcome solved."""
        return self.first_lane.cut(0, self.task.start)

    def sample(self, iteration: int, paths: range) -> list[float]:
        return self._joined("sample", iteration, paths)

    def restart(self, iterations: int, since: int) -> None:
        self._all("restart", iterations, since)

    def record(self) -> list[list[Record]]:
        """Whole only straight after a restart."""
        return self._joined("record")

    def policy(self) -> Policy:
        cuts: list[Cuts] = self._joined("cuts")
        return Policy(tuple(cuts), self.task.state_names)

    def visits(self, iterations: int) -> Visits:
        paths = np.concatenate(self._joined("paths", iterations), axis=1)
        return Visits(paths, self.task.problem.stage_names, self.task.state_names)

    def _joined(self, order: str, *arguments: Any) -> list[Any]:
        return [item for reply in self._all(order, *arguments) for item in reply]

    def _all(self, order: str, *arguments: Any) -> list[Any]:
        self._order(order, *arguments)
        return [getattr(self._crew, order)(*arguments), *self._replies()]

    def _order(self, order: str, *arguments: Any) -> None:
        for rank in range(1, self._post.size):
            self._post.send(rank, "order", (order, arguments))

    def _replies(self) -> list[Any]:
        return [self._post.receive(("reply", rank)) for rank in range(1, self._post.size)]


def dismiss(post: Post) -> None:
    for rank in range(1, post.size):
        post.send(rank, "order", None)


def serve(post: Post) -> None:
    """The life of every worker but the leader."""
    while letter := post.receive("order"):
        order, arguments = letter
        if order == "begin":
            crew, reply = Crew(arguments[0], post, arguments[1]), None
        else:
            reply = getattr(crew, order)(*arguments)
        post.send(0, ("reply", post.rank), reply)
