"""Letters between the workers of one training. Worker 0 leads."""

from collections import defaultdict, deque
from collections.abc import Hashable
from typing import Any

FAILED = "failed"

Letter = tuple[Hashable, Any]


class Post:
    """As it stands, that of a worker who is alone. Sending never waits for the receiver."""

    rank, size = 0, 1

    def __init__(self) -> None:
        self._boxes: dict[Hashable, deque[Any]] = defaultdict(deque)

    def send(self, rank: int, topic: Hashable, body: Any) -> None:
        if rank == self.rank:
            self._boxes[topic].append(body)
        else:
            self._deliver(rank, (topic, body))

    def receive(self, topic: Hashable) -> Any:
        """The oldest letter on `topic`. Raises the exception that any letter on `FAILED` holds."""
        while not self._boxes[topic]:
            about, body = self._next_letter()
            if about == FAILED:
                raise body
            self._boxes[about].append(body)
        return self._boxes[topic].popleft()

    def _deliver(self, rank: int, letter: Letter) -> None:
        raise LookupError(f"there is no worker {rank}")

    def _next_letter(self) -> Letter:
        raise LookupError("no other worker could send the letter")
