"""One worker's lanes, and the orders that it carries out on them.

A path runs forward from lane to lane. Each lane then goes back along its own part at once, with the
answers that the next lane gave to earlier paths, so all lanes work side by side. Which answers those
are is fixed, and not a matter of who is quicker: the result is the same on any number of workers.
"""

import time

import numpy as np

from forebay.sddp.arrays import Floats, Record
from forebay.sddp.cuts import Cuts
from forebay.sddp.noise import CHECKING, REBUILDING, TRAINING
from forebay.sddp.parallel.channel import Channel
from forebay.sddp.stage_range import StageRange, TrainingTask

# How many answers a lane may be owed. In the first iteration it is none, to reach the first stage soon.
_OWED = 1
# Real decisions show where the policy needs cuts; relaxed ones, which are quicker, where the bound does.
_ON_CURVES_EVERY = 3


class Worker:
    def __init__(self, task: TrainingTask, channel: Channel, saved: list[list[Record]] | None) -> None:
        self._task, self._channel, self._last = task, channel, len(task.lanes) - 1
        self._workers = [
            j * min(channel.size, self._last + 1) // (self._last + 1) for j in range(self._last + 1)
        ]
        self.lanes = {
            j: StageRange(task, stages, saved[j] if saved else None)
            for j, stages in enumerate(task.lanes)
            if self._workers[j] == channel.rank
        }
        self._owed = dict.fromkeys(self.lanes, 0)

    def iterate(self, iterations: range) -> tuple[list[tuple[float, float]], int]:
        """The clock and the lower bound after each iteration, if the first lane is here; and all solves."""
        bounds = []
        for n in iterations:
            seed = (self._task.options.seed, TRAINING, n)
            randoms = {j: np.random.default_rng([*seed, j]) for j in self.lanes}
            for j, lane in self.lanes.items():
                start = self._channel.receive(("path", j)) if j else self._task.start
                state = lane.forward(start, randoms[j], on_curves=n % _ON_CURVES_EVERY == 1)
                if j < self._last:
                    self._tell(j + 1, "path", state)
                    self._owed[j] += 1
            in_turn = n == 0
            for j in sorted(self.lanes, reverse=in_turn):
                self._hear(j, 0 if in_turn else _OWED)
                bound, answer = self.lanes[j].backward(randoms[j])
                if j:
                    self._tell(j - 1, "answer", answer)
                else:
                    bounds.append((time.perf_counter(), bound))
        return bounds, sum(lane.solves for lane in self.lanes.values())

    def rebuild(self, paths: Floats) -> None:
        """Make cuts along given paths. Lanes take turns: cuts made before the later ones are far weaker."""
        for j, lane in reversed(self.lanes.items()):
            for answer in self._channel.receive(("rebuilt", j)) if j < self._last else ():
                lane.hear(answer)
            random = np.random.default_rng([self._task.options.seed, REBUILDING, lane.rebuilt, j])
            answers = lane.rebuild(paths, random)
            if j:
                self._tell(j - 1, "rebuilt", answers)

    def sample(self, iteration: int, paths: range) -> list[float]:
        """Each path's cost over the bound, if the last lane is here."""
        excess = []
        for number in paths:
            for j, lane in self.lanes.items():
                random = np.random.default_rng([self._task.options.seed, CHECKING, iteration, number, j])
                path = lane.excess(
                    self._channel.receive(("check", j)) if j else (self._task.start, 0, 0), random
                )
                if j < self._last:
                    self._tell(j + 1, "check", path)
                else:
                    excess.append(path[-1])
        return excess

    def restart(self, iterations: int, since: int) -> None:
        for j, lane in self.lanes.items():
            self._hear(j, 0)
            lane.restart(iterations, since)

    def record(self) -> list[list[Record]]:
        return [lane.record() for lane in self.lanes.values()]

    def cuts(self) -> list[Cuts]:
        return [cuts for lane in self.lanes.values() for cuts in lane.cuts.values()]

    def paths(self, iterations: int) -> list[Floats]:
        return [lane.paths(iterations) for lane in self.lanes.values()]

    def _tell(self, j: int, topic: str, body: object) -> None:
        self._channel.send(self._workers[j], (topic, j), body)

    def _hear(self, j: int, owed: int) -> None:
        while self._owed[j] > owed:
            self.lanes[j].hear(self._channel.receive(("answer", j)))
            self._owed[j] -= 1
