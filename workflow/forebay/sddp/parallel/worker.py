"""One worker's stage ranges, and the orders that it carries out on them.

A path runs forward from range to range. Each range then goes back along its own part at once, with the
duals that the next range found on earlier paths, so all ranges work side by side. Which duals those
are is fixed, and not a matter of who is quicker: the result is the same on any number of workers.
"""

import time

import numpy as np

from forebay.sddp.arrays import Floats, Record
from forebay.sddp.cuts import Cuts
from forebay.sddp.graph import ROOT
from forebay.sddp.noise import CHECKING, REBUILDING, TRAINING
from forebay.sddp.parallel.channel import Channel
from forebay.sddp.stage_range import CheckedPath, StageRange
from forebay.sddp.task import TrainingTask

# How many paths' duals a range may still be owed. In the first iteration none, to reach the first stage soon.
_OWED = 1
# Real decisions show where the policy needs cuts; relaxed ones, which are quicker, where the bound does.
_ON_CURVES_EVERY = 3


class Worker:
    def __init__(self, task: TrainingTask, channel: Channel, saved: list[list[Record]] | None) -> None:
        count = len(task.stage_ranges)
        self._task, self._channel, self._last = task, channel, count - 1
        self._ranks = [j * min(channel.size, count) // count for j in range(count)]
        self.ranges = {
            j: StageRange(task, stages, saved[j] if saved else None)
            for j, stages in enumerate(task.stage_ranges)
            if self._ranks[j] == channel.rank
        }
        self._owed = dict.fromkeys(self.ranges, 0)

    def iterate(self, iterations: range) -> tuple[list[tuple[float, float]], int]:
        """Returns the clock and bound after each iteration, if the first range is here; and all solves."""
        bounds = []
        for n in iterations:
            seed = (self._task.options.seed, TRAINING, n)
            randoms = {j: np.random.default_rng([*seed, j]) for j in self.ranges}
            for j, stages in self.ranges.items():
                node, state = self._channel.receive(("path", j)) if j else (ROOT, self._task.start)
                end = stages.forward(node, state, randoms[j], on_curves=n % _ON_CURVES_EVERY == 1)
                if j < self._last:
                    self._send(j + 1, "path", end)
                    self._owed[j] += 1
            in_turn = n == 0
            for j in sorted(self.ranges, reverse=in_turn):
                self._collect(j, 0 if in_turn else _OWED)
                bound, duals = self.ranges[j].backward(randoms[j])
                if j:
                    self._send(j - 1, "duals", duals)
                else:
                    bounds.append((time.perf_counter(), bound))
        return bounds, sum(stages.solves for stages in self.ranges.values())

    def rebuild(self, paths: Floats) -> None:
        """Makes cuts along given paths. Ranges take turns: cuts made before the later ones are far weaker."""
        for j, stages in reversed(self.ranges.items()):
            for duals in self._channel.receive(("rebuilt", j)) if j < self._last else ():
                stages.receive(duals)
            random = np.random.default_rng([self._task.options.seed, REBUILDING, stages.rebuilt, j])
            found = stages.rebuild(paths, random)
            if j:
                self._send(j - 1, "rebuilt", found)

    def sample(self, iteration: int, paths: range) -> list[float]:
        """Returns each path's cost over the bound, if the last range is here."""
        excess = []
        for number in paths:
            for j, stages in self.ranges.items():
                random = np.random.default_rng([self._task.options.seed, CHECKING, iteration, number, j])
                path = self._channel.receive(("check", j)) if j else CheckedPath(self._task.start)
                path = stages.excess(path, random)
                if j < self._last:
                    self._send(j + 1, "check", path)
                else:
                    excess.append(path.excess)
        return excess

    def restart(self, iterations: int, since: int) -> None:
        for j, stages in self.ranges.items():
            self._collect(j, 0)
            stages.restart(iterations, since)

    def record(self) -> list[list[Record]]:
        return [stages.record() for stages in self.ranges.values()]

    def cuts(self) -> list[Cuts]:
        return [cuts for stages in self.ranges.values() for cuts in stages.cuts.values()]

    def paths(self, iterations: int) -> list[Floats]:
        return [stages.paths(iterations) for stages in self.ranges.values()]

    def _send(self, j: int, topic: str, body: object) -> None:
        self._channel.send(self._ranks[j], (topic, j), body)

    def _collect(self, j: int, owed: int) -> None:
        """Lets range j take in the next range's duals, until it is owed no more than `owed`."""
        while self._owed[j] > owed:
            self.ranges[j].receive(self._channel.receive(("duals", j)))
            self._owed[j] -= 1
