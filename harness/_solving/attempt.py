"""One method on one level."""

import math
from dataclasses import dataclass, replace

import numpy as np

from truncbench._contracts import Estimate, Floats, InputError, Method, Problem, StateIndex, States, Truncation
from truncbench._contracts.evidence import evidence_of
from truncbench._contracts.graph import components

_CROWDED = 0.01
"""So much mass on the boundary, or beyond the previous level, means that the law does not fit."""


@dataclass(frozen=True, eq=False)
class Attempt:
    """An estimate, with what is needed of its truncation. The rates are let go: they are most of its memory."""

    level: int
    estimate: Estimate
    states: States
    reward: Floats
    signed_reward: bool
    covers: tuple[int, ...]
    leaking: np.ndarray
    """Whether a jump leaves the truncation, for each state."""
    beyond: States
    """Where those jumps land."""
    no_drift: str
    class_count: int
    return_set_size: int
    certificate: dict[str, str]
    """By `time` and `reward`: that Lyapunov function's description, which may be empty."""

    @classmethod
    def of(cls, problem: Problem, method: Method, truncation: Truncation) -> "Attempt":
        """Solve. A return set that is not inside the level counts as no certificate, and not as a refusal."""
        estimate = _checked(method, method.answer(replace(truncation, too_small=False)), len(truncation))
        drift = truncation.reward_drift or truncation.time_drift
        return cls(
            level=truncation.level,
            estimate=estimate,
            states=truncation.states,
            reward=truncation.reward,
            signed_reward=truncation.signed_reward,
            covers=truncation.covers,
            leaking=truncation.leak > 0,
            beyond=truncation.exits.targets,
            no_drift=truncation.no_drift,
            class_count=len(estimate.classes) or max(1, int(components(truncation.rates, truncation.leak)[1].sum())),
            return_set_size=len(drift.return_set) if drift else 0,
            certificate={of: lyapunov.description for of, lyapunov in evidence_of(problem).functions.items()},
        )

    @property
    def whole(self) -> bool:
        """Whether every stationary law lies on these states: no jump leaves them, and they hold the return set."""
        return len(self.beyond) == 0 and self.return_set_size > 0

    @property
    def bound(self) -> float:
        return math.inf if self.estimate.tv_bound is None else self.estimate.tv_bound

    @property
    def law(self) -> Floats:
        """The approximation, scaled to mass 1."""
        return self.estimate.probabilities / (self.estimate.probabilities.sum() or 1.0)

    @property
    def crowded(self) -> bool:
        """Whether much of the mass is one jump from leaving."""
        return bool(self.law[self.leaking].sum() > _CROWDED)

    def change_from(self, lower: "Attempt") -> tuple[float, bool]:
        """The TV distance from a lower level's law, and whether much of the mass has moved beyond that level."""
        rows, law = StateIndex(lower.states).find(self.states), self.law
        distance = np.abs(law - np.where(rows >= 0, lower.law[rows], 0.0)).sum() / 2
        return float(distance), bool(law[rows < 0].sum() > _CROWDED)


def _checked(method: Method, estimate: Estimate, size: int) -> Estimate:
    if not isinstance(estimate, Estimate):
        raise InputError(f"{method.spec} returned {type(estimate).__name__}; a method must return an Estimate.")
    probabilities = np.asarray(estimate.probabilities, np.float64)
    if probabilities.shape != (size,) or not np.isfinite(probabilities).all():
        raise InputError(
            f"{method.spec} must return a finite number for each of {size} states; its array has shape "
            f"{probabilities.shape} and sum {probabilities.sum()}. Test it with truncbench check."
        )
    bound = estimate.tv_bound
    if bound is not None and not bound >= 0:
        raise InputError(f"{method.spec} gave {bound} as its TV bound, which must be None or at least 0.")
    if bound is not None and bound > 1 and probabilities.min() >= 0 and probabilities.sum() <= 1 + 1e-9:
        bound = 1.0
    bound = float(bound) if bound is not None and math.isfinite(bound) else None
    return replace(estimate, probabilities=probabilities, tv_bound=bound)
