"""Chains with several classes (section 9 of the paper)."""

import numpy as np
import pytest
from methods_support import Table

import truncbench as tb

BY_CLASS = ["anchored", "ratio", "ratio[normalize=perron]", "conditioned", "exit", "reflect"]


class TwoQueues(tb.Problem):
    """Two M/M/1 queues side by side, with loads 1/2 and 1/4, and a start that enters either.

    With `bridge`, the chain changes sides at that length, so it has one law after all.
    """

    coordinates = ("side", "length")
    bridge: int = -1

    def states(self, level):
        return [(2, 0)] + [(side, length) for side in (0, 1) for length in range(level + 1)]

    def transitions(self, states):
        side, length = states.T
        yield states + np.array([0, 1]), side < 2
        yield states - np.array([0, 1]), 2.0 * (1 + side) * (length > 0)
        yield np.column_stack([1 - side, length]), length == self.bridge
        for target in (0, 1):
            yield np.column_stack([0 * side + target, length]), side == 2

    def reward(self, states):
        return states[:, 1]

    def certificate(self):
        return tb.Certificate(tb.Lyapunov(lambda x: x[:, 1], 3), tb.Lyapunov(lambda x: x[:, 1] ** 2, 5))


@pytest.mark.parametrize("spec", BY_CLASS)
def test_each_infinite_class_gets_its_own_law(spec):
    truncation = TwoQueues().truncate(60)
    result = tb.load_method(spec).answer(truncation)
    assert [law.closed for law in result.classes] == [False, False]
    for law, load in zip(result.classes, (1 / 2, 1 / 4), strict=True):
        assert law.probabilities == pytest.approx((1 - load) * load ** truncation.states[law.support, 1], abs=1e-14)


@pytest.mark.parametrize("spec", ["anchored", "ratio"])
def test_the_interval_covers_every_class_and_no_more(spec):
    mean = tb.load_method(spec).expectation(TwoQueues().truncate(60))
    assert (mean.lower, mean.upper) == pytest.approx((1 / 3, 1), abs=1e-12)


@pytest.mark.parametrize("spec", ["anchored", "ratio"])
def test_classes_that_join_beyond_the_truncation_are_still_covered(spec):
    problem = TwoQueues(bridge=12)
    whole = tb.load_method("anchored").answer(problem.truncate(80))
    low = tb.load_method(spec).answer(problem.truncate(10))
    assert (len(whole.classes), len(low.classes)) == (1, 2)
    assert whole.mean.lower in low.mean and whole.mean.upper in low.mean


def test_ratio_gives_no_tv_bound_where_its_assumption_fails():
    result = tb.load_method("ratio").distribution(TwoQueues().truncate(20))
    assert result.tv_bound is None and "several" in result.note


@pytest.mark.parametrize("spec", [*BY_CLASS, "rta"])
def test_closed_classes_are_solved_whole(spec):
    rates = [[0, 1, 0, 1], [0, 0, 1, 0], [0, 3, 0, 0], [0, 0, 0, 0]]
    result = tb.load_method(spec).answer(Table(np.array(rates, float)).truncate(3))
    assert [(law.support.tolist(), law.closed) for law in result.classes] == [([1, 2], True), ([3], True)]
    assert result.classes[0].probabilities == pytest.approx([3 / 4, 1 / 4], rel=1e-15)
    assert result.mean is None or (result.mean.lower <= 1.25 and result.mean.upper >= 3)


def test_conditioned_gives_nothing_to_a_state_that_cannot_return():
    class Doomed(Table):
        def certificate(self):
            return tb.Certificate(tb.Lyapunov(lambda x: np.array([0.0, 3.0, 3.0, 1.5])[x[:, 0]], 3))

    rates = np.array([[0, 1, 0, 0], [1, 0, 1, 0], [0, 0, 0, 1], [1, 0, 0, 0]], float)
    law = tb.load_method("conditioned").distribution(Doomed(rates).truncate(2)).probabilities
    assert law == pytest.approx([2 / 3, 1 / 3, 0], abs=1e-15)


@pytest.mark.parametrize("spec", BY_CLASS)
def test_without_a_certificate_there_is_a_law_and_a_reason_but_no_bound(spec):
    up = np.eye(40, k=1) + 3 * np.eye(40, k=-1)
    result = tb.load_method(spec).answer(Table(up, anchor=30).truncate(30))
    assert result.probabilities[:3] == pytest.approx([2 / 3, 2 / 9, 2 / 27], rel=1e-9)
    assert result.tv_bound is None and result.mean is None
    assert ("no Lyapunov certificate" in result.note) == spec.startswith(("anchored", "ratio"))
