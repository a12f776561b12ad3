"""Messages between the workers of one training. Worker 0 leads."""

from collections import defaultdict, deque
from collections.abc import Hashable
from typing import Any

FAILED = "failed"

Message = tuple[Hashable, Any]


class Channel:
    """The channel of a worker who is alone, which the others extend. Sending never waits for the receiver."""

    rank, size = 0, 1

    def __init__(self) -> None:
        self._boxes: dict[Hashable, deque[Any]] = defaultdict(deque)

    def send(self, rank: int, topic: Hashable, body: Any) -> None:
        if rank == self.rank:
            self._boxes[topic].append(body)
        else:
            self._deliver(rank, (topic, body))

    def receive(self, topic: Hashable) -> Any:
        """Returns the oldest message on `topic`. Raises the exception that any message on `FAILED` holds."""
        while not self._boxes[topic]:
            about, body = self._next_message()
            if about == FAILED:
                raise body
            self._boxes[about].append(body)
        return self._boxes[topic].popleft()

    def _deliver(self, rank: int, message: Message) -> None:
        raise LookupError(f"there is no worker {rank}")

    def _next_message(self) -> Message:
        raise LookupError("no other worker could send the message")
