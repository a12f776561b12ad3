"""Messages between the workers of one training. Worker 0 leads."""

from collections import defaultdict, deque
from collections.abc import Hashable
from typing import Any

FAILED = "failed"

Message = tuple[Hashable, Any]


def distances(size: int) -> list[int]:
    """Returns how far apart the ranks are that exchange messages in each round of a gathering."""
    return [2**n for n in range((size - 1).bit_length())]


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

    def gathered(self, own: Any) -> list[Any]:
        """Returns what each worker gives, by rank. All must call it, and each sends log2(size) messages.

        In each round a worker passes all that it has to the one twice as far back as before: Bruck's method.
        """
        held = [own]
        for distance in distances(self.size):
            self.send((self.rank - distance) % self.size, ("share", distance), held[: self.size - distance])
            held = held + self.receive(("share", distance))
        return held[self.size - self.rank :] + held[: self.size - self.rank]

    def _deliver(self, rank: int, message: Message) -> None:
        raise LookupError(f"there is no worker {rank}")

    def _next_message(self) -> Message:
        raise LookupError("no other worker could send the message")
