"""A gene that switches on and off."""

import math
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from truncbench._contracts import Certificate, ExactLaw, Floats, Lyapunov, MomentBound, Problem, States

from ._lattice import afford, moved
from ._laws import LAW_ERROR, CountLaw, extended, first_level, levels_by_tail, logarithm, poisson_log
from ._proofs import MARGIN, decaying_moment, divided, multiple_error, power_outside, require_range, require_rates


class Telegraph(Problem):
    """The telegraph model: a gene switches `on` and `off`, and while on makes mRNA that decays; exact law.

    A level bounds the count of mRNA. The reward is gene + mrna.
    """

    name = "telegraph"
    coordinates = ("gene", "mrna")
    on: float = 0.4
    off: float = 0.6
    transcription: float = 40.0
    decay: float = 1.0

    def validate(self) -> None:
        require_rates(self, "on", "off", "transcription", "decay")
        require_range(self, "transcription / decay", self._load, 1e-9, 1e5)
        # Faster switching would drown the drift of the mRNA in rounding.
        require_range(self, "on / decay", self.on / self.decay, 1e-9, 1e6)
        require_range(self, "off / decay", self.off / self.decay, 1e-9, 1e6)

    @property
    def _load(self) -> float:
        return self.transcription / self.decay

    @property
    def _radius(self) -> int:
        return math.ceil(self._load) + 2

    @cached_property
    def rate_error(self) -> float:  # type: ignore[override]
        return multiple_error(self.decay)

    @cached_property
    def _law(self) -> tuple[Floats, CountLaw]:
        """The joint law, with a row for each state of the gene, up to where it underflows; and the law of the mRNA.

        The law is a beta mixture of Poisson laws with means below the load. Its recurrence, run downwards, only adds;
        it starts so far out that the choice of starting values changes no float.
        """
        last = first_level(lambda count: poisson_log(self._load, count) < -1000, self._radius)
        with extended():
            on, off, made, decay = map(Decimal, (self.on, self.off, self.transcription, self.decay))
            idle, active = [Decimal(0)], [Decimal(1)]
            for count in range(last, 0, -1):
                falling = decay * count
                active.append(falling * (idle[-1] + active[-1]) / made)
                idle.append((off * active[-1] + falling * idle[-1]) / (on + decay * (count - 1)))
            either = [one + other for one, other in zip(idle, active, strict=True)]
            total = sum(either)
            joint = np.array([[float(weight / total) for weight in reversed(row)] for row in (idle, active)])
        return joint, CountLaw(either[::-1])

    @cached_property
    def levels(self) -> tuple[int, ...]:  # type: ignore[override]
        return levels_by_tail(logarithm(self._law[1].tail), self._radius, (4, 7, 10, 13))

    def transitions(self, states: States) -> Iterator[tuple[ArrayLike, ...]]:
        gene, mrna = states.T
        yield np.column_stack([1 - gene, mrna]), np.where(gene == 1, self.off, self.on)
        yield moved(states, 1, 1), self.transcription * gene
        yield moved(states, 1, -1), self.decay * mrna

    def states(self, level: int) -> States:
        afford(2 * (level + 1))
        rows = np.arange(2 * (level + 1))
        return np.column_stack([rows % 2, rows // 2])

    def anchor(self, level: int) -> ArrayLike:
        inside = self._law[0][:, : level + 1]
        return np.unravel_index(inside.argmax(), inside.shape)

    def in_boundary(self, states: States, level: int) -> ArrayLike:
        return states[:, 1] == level

    def certificate(self) -> Certificate:
        # With n the count of mRNA:  Q g2 <= load - n  and  Q g1 <= load (2 n + 1) + n - 2 n^2,
        # which is below -(n + 1) from n = load + 2 on.
        decay = self.decay
        return Certificate(
            Lyapunov(lambda states: states[:, 1] / decay, self._radius, description=divided("mrna", decay)),
            Lyapunov(lambda states: states[:, 1] ** 2.0 / decay, self._radius, description=divided("mrna^2", decay)),
            covers=self.coordinates,
        )

    def moment_bound(self) -> MomentBound:
        def outside(level: int) -> tuple[float, float]:
            # The reward is at most n + 1, and (n + 1) / n^6 falls.
            least, ratio = power_outside(6)(level)
            return least, ratio * (level + 2) / (level + 1) * MARGIN

        return MomentBound(
            lambda states: states[:, 1] ** 6.0,
            decaying_moment(self._load, 6),
            outside,
            function=lambda states: states[:, 1] ** 6.0 / self.decay,
            description="mrna^6",
        )

    def exact_law(self) -> ExactLaw:
        joint, mrna = self._law
        active = Fraction(self.on) / (Fraction(self.on) + Fraction(self.off))
        return ExactLaw(
            lambda states: joint[states[:, 0], np.minimum(states[:, 1], joint.shape[1] - 1)],
            float(active * (1 + Fraction(self.transcription) / Fraction(self.decay))),
            tail=mrna.tail,
            error=LAW_ERROR,
        )
