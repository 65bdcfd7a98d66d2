"""Every built-in problem passes, and each kind of mistake is caught, even beyond the default levels."""

from dataclasses import replace

import numpy as np
import pytest

import truncbench as tb
from truncbench.testing import check_problem

BUILT_IN = [
    "gm1",
    "toggle-switch",
    "schlogl",
    "hill-toggle",
    "repressilator",
    "mmc",
    "tandem",
    "telegraph",
    "polynomial-tail",
]


@pytest.mark.parametrize("spec", [*BUILT_IN, "toggle-switch[birth=90]", "schlogl[volume=40]"])
def test_a_built_in_problem_passes(spec):
    check_problem(spec)


class Queue(tb.Problem):
    """M/M/1 with load 1/2, stating everything that a problem can."""

    levels = (10, 20)

    def transitions(self, states):
        yield states + 1, 1.0
        yield states - 1, 2.0 * (states[:, 0] > 0)

    def states(self, level):
        return np.arange(level + 1)

    def in_boundary(self, states, level):
        return states[:, 0] == level

    def certificate(self):
        return tb.Certificate(tb.Lyapunov(lambda s: 2 * s[:, 0], 0), tb.Lyapunov(lambda s: s[:, 0] ** 2, 3))

    def moment_bound(self):
        return tb.MomentBound(lambda s: s[:, 0] ** 2, 12, lambda n: ((n + 1) ** 2, 1 / n), function=cube)

    def exact_law(self):
        return tb.ExactLaw(lambda s: 0.5 ** (s[:, 0] + 1), 1.0, tail=lambda n: 0.5 ** (n + 1))


def cube(states):
    return states[:, 0] ** 3


def variant(**members):
    return type("Variant", (Queue,), members)


def with_moment(**changes):
    return {"moment_bound": lambda self: replace(Queue.moment_bound(self), **changes)}


def with_law(**changes):
    return {"exact_law": lambda self: replace(Queue.exact_law(self), **changes)}


def with_jump(step, rate):
    return {"transitions": lambda self, s: [*Queue.transitions(self, s), (s + step, rate(s[:, 0]))]}


BARE = {"certificate": lambda self: None, "in_boundary": lambda self, states, level: None}
OTHER_LOAD = with_law(probability=lambda s: 0.6 * 0.4 ** s[:, 0], mean=2 / 3, tail=None)


@pytest.mark.parametrize(
    "members",
    [
        {},
        BARE,
        with_law(tail=None),
        BARE | with_law(tail=None) | with_moment(function=None, bound=3.0),
        {"levels": (1, 2)},
        # Sound, though it overflows within the check's reach.
        {"levels": (200,), "certificate": lambda self: tb.Certificate(tb.Lyapunov(lambda s: 9 * 1.5 ** s[:, 0], 0))},
    ],
)
def test_a_sound_problem_passes(members):
    check_problem(variant(**members))


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"levels": ()}, "levels must be a tuple"),
        ({"levels": 10}, "levels must be a tuple"),
        ({"states": lambda self, level: []}, r"states\(20\) is empty"),
        ({"states": lambda self, level: range(level > 100, level + 1)}, r"\(x=0\) is in level \d+ but not in level"),
        ({"states": lambda self, level: [0, *range(level + 1)]}, r"lists \(x=0\) twice"),
        ({"transitions": tb.Problem.transitions}, "does not define transitions"),
        ({"time": "discrete"}, r"probabilities out of \(x=1\) sum to 3"),
        (with_jump(1, lambda x: (100 - x) * 1e-9), r"rate from \(x=101\) to \(x=102\) is -1e-09"),
        (with_jump(1, lambda x: np.arange(len(x)) * 1e-3), "depend on which other states"),
        (with_jump(-95, lambda x: 1e-3 * (x == 100)), r"level 10 it leaves out \(x=5\).* \(x=100\) at rate 0.001"),
        (with_jump(1, lambda x: 2.0 * (x > 200)), r"FAILED +time drift .* \(x=201\).*Q g = 2,"),
        ({"reward": lambda self, s: s[:, 0] ** 2 / 50}, r"FAILED +reward drift .* \(x=99\)"),
        ({"reward": lambda self, s: np.where(s[:, 0] > 99, -1, 1) * s[:, 0]}, "Set signed_reward"),
        ({"certificate": lambda self: [][0]}, r"raised IndexError.*\(test_check_problems.py, line"),
        (with_moment(bound=5), r"Q g \+ w is 9 at \(x=2\), above the bound c = 5"),
        (with_moment(bound=2.9, function=None), r"mean of w of at least 3, above the bound c = 2.9; \(x=3\)"),
        (BARE | with_moment(bound=2.9, function=None), "mean of w of about 3, above"),
        (with_moment(weight=lambda s: s[:, 0] ** 2 * (s[:, 0] != 77)), r"promises w >= 121 .* \(x=77\) has w = 0"),
        (with_law(tail=lambda n: 0.5**n), "inside level 10 and 0.000976562 outside, which is not 1"),
        (with_law(mean=1.000001), "mean is given as 1.000001, but its probabilities give 1"),
        (with_law(mean=1 + 1e-10), r"mean is 1.0000000001, but a solve at level \d+ guarantees"),
        (OTHER_LOAD, r"does not balance at \(x=0\): the flow in is 0.48 and the flow out 0.6"),
        (OTHER_LOAD, r"in TV from a solve .* \(x=0\): 0.5 against the exact law's 0.6"),
        (BARE | OTHER_LOAD, "FAILED +law by solve"),
    ],
)
def test_a_broken_problem_fails(members, message):
    with pytest.raises(AssertionError, match=message):
        check_problem(variant(**members))


def test_a_matrix_can_be_checked():
    check_problem(np.array([[0.5, 0.5, 0.0], [0.25, 0.75, 0.0], [0.0, 0.0, 1.0]]))
