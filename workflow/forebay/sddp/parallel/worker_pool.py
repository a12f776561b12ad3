"""The leader's view of a training: it gives every worker the same orders, and carries them out as well."""

from collections.abc import Callable
from typing import Any, TypeVar

from forebay.sddp.parallel.channel import Channel
from forebay.sddp.sweeps import Saved, Sweeps
from forebay.sddp.task import TrainingTask

Result = TypeVar("Result")


class WorkerPool:
    """`sweeps` is the leader's own copy. It may be read freely, but only `run` may change it."""

    def __init__(
        self, task: TrainingTask, channel: Channel | None = None, saved: Saved | None = None
    ) -> None:
        self.task, self._channel = task, channel or Channel()
        self._order(Sweeps, (task, saved))
        self.sweeps = Sweeps(task, self._channel, saved)

    def run(self, order: Callable[..., Result], *arguments: Any) -> Result:
        """Calls `order` with each worker's `Sweeps` and the `arguments`. Returns the leader's result."""
        self._order(order, arguments)
        return order(self.sweeps, *arguments)

    def _order(self, order: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        for rank in range(1, self._channel.size):
            self._channel.send(rank, "order", (order, arguments))


def dismiss(channel: Channel) -> None:
    for rank in range(1, channel.size):
        channel.send(rank, "order", None)


def serve(channel: Channel) -> None:
    """Carries out the leader's orders until it is dismissed. Every worker but the leader runs this."""
    while message := channel.receive("order"):
        order, arguments = message
        if order is Sweeps:
            sweeps = Sweeps(arguments[0], channel, arguments[1])
        else:
            order(sweeps, *arguments)
