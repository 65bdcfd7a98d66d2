import numpy as np

import truncbench as tb


class Bursts(tb.Problem):
    """Molecules are made three at a time and decay one by one."""

    name = "bursts"
    rate: float = 1.5

    def transitions(self, states: np.ndarray) -> list[tuple]:
        return [(states + 3, self.rate), (states - 1, states[:, 0])]

    def states(self, level: int) -> range:
        return range(level + 1)

    def certificate(self) -> tb.Certificate:  # Q g = 6 rate - 2 x is below both -1 and -x beyond the region
        g = tb.Lyapunov(lambda states: 2 * states[:, 0], region=int(6 * self.rate) + 1)
        return tb.Certificate(time=g, reward=g, covers=("x",))
