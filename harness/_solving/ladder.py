"""How many states each level holds, learnt without listing a level far beyond the budget."""

import math
import sys

from truncbench._contracts import Problem
from truncbench._contracts.jumps import as_states

HIGHEST_LEVEL = 2**40
_STRIDE = 4
"""The factor in states by which one probe aims beyond the last."""


class Ladder:
    """The sizes of a problem's levels. A level is listed only when one below it is known to be nearly as large."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._sizes: dict[int, int] = {}
        self.refusal = ""
        """Why a level could not even be listed, if one could not. It counts as too large for any budget."""

    def size(self, level: int) -> int:
        if level not in self._sizes:
            try:
                self._sizes[level] = len(as_states(self._problem, self._problem.states(level), f"states({level})"))
            except MemoryError as error:
                if level == 0:
                    raise
                self._sizes[level] = sys.maxsize
                self.refusal = str(error) or f"The states of level {level} do not fit in memory."
        return self._sizes[level]

    def fits(self, level: int, most: int) -> bool:
        """Whether `level` has at most `most` states."""
        return self._climb(level, most)[0] == level

    def highest(self, wanted: int, most: int) -> int:
        """`wanted` if it fits, or else a level near the highest that does; -1 if none does."""
        low, high = self._climb(wanted, most)
        while low >= 0 and high - low > 1 and self.size(low) < 0.9 * most:
            middle = (low + high) // 2
            low, high = (middle, high) if self.size(middle) <= most else (low, middle)
        return low

    def lowest(self, wanted: int, least: int) -> int:
        """The first level from `wanted` up with at least `least` states; -1 if the sets stop growing before."""
        if self.size(wanted) >= least:
            return wanted
        low, high = self._climb(HIGHEST_LEVEL, least - 1)
        if low == HIGHEST_LEVEL:
            return -1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.size(middle) < least else (low, middle)
        return high

    def _climb(self, wanted: int, most: int) -> tuple[int, int]:
        """A level up to `wanted` that fits, and the next one known not to, or else `wanted + 1`."""
        self.size(0)
        while True:
            known = sorted(level for level in self._sizes if level <= wanted)
            fitting = [level for level in known if self._sizes[level] <= most]
            if len(fitting) < len(known):
                return max(fitting, default=-1), min(set(known) - set(fitting))
            if known[-1] == wanted:
                return wanted, wanted + 1
            self.size(min(wanted, self._probe(known, most)))

    def _probe(self, known: list[int], most: int) -> int:
        """The next level to list. The local exponent rises with the level where growth is exponential."""
        last = known[-1]
        if len(known) == 1 or not 0 < self._sizes[known[-2]] < self._sizes[last]:
            return 2 * last + 1
        exponent = math.log(self._sizes[last] / self._sizes[known[-2]]) / math.log((last + 1) / (known[-2] + 1))
        growth = min(_STRIDE, 1.05 * most / self._sizes[last])
        return last + max(1, int((last + 1) * math.expm1(min(math.log(2), math.log(growth) / exponent))))
