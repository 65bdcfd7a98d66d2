"""The fast code against the paper's formulas, written out densely on the jump chain."""

from functools import cached_property

import numpy as np
import pytest
from methods_support import random_case
from scipy.optimize import linprog

import truncbench as tb

SEEDS = range(40)


def close(value):
    return pytest.approx(value, rel=1e-7, abs=1e-11)


def stationary(matrix):
    return np.linalg.solve((np.eye(len(matrix)) - matrix + 1).T, np.ones(len(matrix)))


def unit(vector):
    return vector / vector.sum()


class Paper:
    def __init__(self, case, return_set):
        size, rates = len(case.truncation), case.problem.rates
        discrete = case.problem.time == "discrete"
        self.clock = np.ones(size) if discrete else rates.sum(axis=1)[:size]
        whole = rates + np.diag(1 - rates.sum(axis=1)) if discrete else rates
        self.P = whole[:size, :size] / self.clock[:, None]
        self.K, self.rest = return_set, np.setdiff1d(range(size), return_set)
        self.onward = self.block(self.K, self.rest) @ np.linalg.inv(
            np.eye(len(self.rest)) - self.block(self.rest, self.rest)
        )
        self.G = self.block(self.K, self.K) + self.onward @ self.block(self.rest, self.K)
        self.e = np.ones(size)

    def block(self, rows, columns):
        return self.P[np.ix_(rows, columns)]

    def kappa(self, f):
        return (f / self.clock)[self.K] + self.onward @ (f / self.clock)[self.rest]

    @cached_property
    def tau(self):
        inverse = np.linalg.inv(np.eye(len(self.K)) - self.G)
        return inverse / inverse.sum(axis=1, keepdims=True)

    def stochastic(self, normalize):
        if normalize == "row":
            return self.G / self.G.sum(axis=1, keepdims=True)
        values, vectors = np.linalg.eig(self.G)
        h = np.abs(vectors[:, values.real.argmax()])
        return self.G * h / (values.real.max() * h[:, None])

    def law(self, normalize):
        start = stationary(self.stochastic(normalize))
        return unit(np.array([start @ self.kappa(indicator) for indicator in np.eye(len(self.e))]))

    def delta(self, normalize):
        if normalize == "row":
            return max(np.abs(x - y).sum() for x in self.tau for y in self.tau)
        p1 = self.stochastic(normalize)
        fundamental = np.linalg.inv(np.eye(len(p1)) - p1 + stationary(p1))
        deficit = 1 - self.G.sum(axis=1).min()
        return np.linalg.norm((p1 - self.G) @ fundamental, np.inf) + deficit * np.linalg.norm(fundamental, np.inf)

    def epsilon(self, normalize, r, h1, h2):
        start, mean = stationary(self.stochastic(normalize)), self.law(normalize) @ r
        beta1, beta2, length = self.kappa(h1), self.kappa(h2), self.kappa(self.e)
        if len(self.K) == 1:
            return max(beta1[0], mean * beta2[0]) / length[0]
        delta = self.delta(normalize)
        ell = max(length.min(), start @ length - delta * length.max())
        spread = mean * (length + beta2).max() + (self.kappa(r) + beta1).max()
        return (start @ beta1 + mean * start @ beta2 + delta * spread) / ell


def generator(case):
    size, rates = len(case.truncation), case.problem.rates
    return (rates - np.diag(rates.sum(axis=1)))[:size, :size]


def signed_interval(reward, ends, signed):
    (low, high), (least, most) = ends(np.maximum(reward, 0)), ends(np.maximum(-reward, 0))
    return (low - most, high - least) if signed else (low, high)


@pytest.fixture(params=SEEDS, scope="module")
def case(request):
    return random_case(request.param, irreducible=True)


@pytest.mark.parametrize("normalize", ["row", "perron"])
def test_ratio(case, normalize):
    t = case.truncation
    h1, h2, size = t.reward_drift.overshoot, t.time_drift.overshoot, np.abs(t.reward)
    small, large = Paper(case, t.time_drift.return_set), Paper(case, t.reward_drift.return_set)
    result = tb.load_method(f"ratio[normalize={normalize}]").answer(t)
    assert result.probabilities == close(small.law(normalize))
    assert result.tv_bound == close(min(1, small.epsilon(normalize, small.e, h2, h2)))
    distance = np.abs(small.law(normalize) - large.law(normalize)) @ size
    assert result.weighted_bound == close(2 * large.epsilon(normalize, size, h1, h2) + distance)

    def ends(r):
        tau, kappa = large.tau, large.kappa
        return (
            (tau @ kappa(r)).min() / (tau @ kappa(large.e + h2)).max(),
            (tau @ kappa(r + h1)).max() / (tau @ kappa(large.e)).min(),
        )

    assert (result.mean.lower, result.mean.upper) == close(signed_interval(t.reward, ends, t.signed_reward))


def test_conditioned(case):
    paper = Paper(case, case.truncation.time_drift.return_set)
    arriving = paper.e.copy()
    arriving[paper.rest] = np.linalg.solve(
        np.eye(len(paper.rest)) - paper.block(paper.rest, paper.rest), paper.block(paper.rest, paper.K).sum(axis=1)
    )
    conditioned = paper.P * arriving / (paper.P @ arriving)[:, None]
    law = tb.load_method("conditioned").distribution(case.truncation).probabilities
    assert law == close(unit(stationary(conditioned) / paper.clock))


def test_exit_is_a_row_of_the_inverse_from_a_likely_state(case):
    rows = [unit(row) for row in np.linalg.inv(-generator(case))]
    law = tb.load_method("exit").distribution(case.truncation).probabilities
    given = rows[case.truncation.anchor]
    if given.max() <= 16 * given[case.truncation.anchor]:
        assert law == close(given)
    assert any(law == close(row) and row.max() <= 16 * row[z] for z, row in enumerate(rows))


def test_reflect(case):
    q = generator(case)
    law = tb.load_method("reflect").distribution(case.truncation).probabilities
    assert law == close(stationary(np.eye(len(q)) + q - np.diag(q.sum(axis=1))))


def test_rta(case):
    t, q = case.truncation, generator(case)
    laws = [stationary(np.eye(len(q)) + q - np.outer(q.sum(axis=1), np.eye(len(q))[b])) for b in t.in_boundary]
    tail, outside = t.moment.bound / t.moment.least_outside, t.moment.bound * t.moment.reward_ratio
    lower, upper = (1 - min(1, tail)) * np.min(laws, axis=0), np.max(laws, axis=0)
    result = tb.load_method("rta").answer(t)
    assert result.probabilities == close(upper)
    assert result.tv_bound == close((upper.sum() - 1) / 2 + min(1, tail))
    wanted = signed_interval(t.reward, lambda r: (lower @ r, upper @ r + outside), t.signed_reward)
    assert (result.mean.lower, result.mean.upper) == close(wanted)


@pytest.mark.parametrize("form", ["reduced", "full"])
def test_lpoa(case, form):
    t, q = case.truncation, generator(case)
    balance = np.delete(q.T, t.in_boundary, axis=0)
    limits = np.array([np.ones(len(q)), -np.ones(len(q)), t.moment.weight])
    caps = np.array([1, t.moment.bound / t.moment.least_outside - 1, t.moment.bound])

    def least(cost):
        return linprog(cost, limits, caps, balance, np.zeros(len(balance))).fun

    result, outside = tb.load_method(f"lpoa[form={form}]").answer(t), t.moment.bound * t.moment.reward_ratio
    wanted = least(t.reward) - outside * t.signed_reward, outside - least(-t.reward)
    assert (result.mean.lower, result.mean.upper) == pytest.approx(wanted, rel=1e-6, abs=1e-8)
    assert result.probabilities.sum() == close(-least(-np.ones(len(q))))
    assert np.abs(balance @ result.probabilities).max(initial=0) < 1e-8
    assert (limits @ result.probabilities <= caps + 1e-8).all()


def test_anchored(case):
    t, inverse = case.truncation, np.linalg.inv(-generator(case))
    h1, h2, e = t.reward_drift.overshoot, t.time_drift.overshoot, np.ones(len(t))
    result = tb.load_method("anchored").answer(t)
    from_exit = tb.load_method("exit").distribution(t).probabilities
    assert result.probabilities == close(unit((from_exit * t.leak) @ inverse))

    bounds = []
    for z in (z for z in range(len(t)) if from_exit == close(unit(inverse[z]))):
        before = inverse - np.outer(inverse[:, z], inverse[z]) / inverse[z, z]
        delta = ((before @ e + inverse @ h2) / (inverse @ (e + h2)))[t.time_drift.return_set].max()
        bounds.append(np.maximum(0, result.probabilities - (1 - delta) * from_exit).sum())
    assert any(result.tv_bound == close(bound) for bound in bounds)

    def ends(r):
        rows = inverse[t.reward_drift.return_set]
        return (rows @ r / (rows @ (e + h2))).min(), (rows @ (r + h1) / (rows @ e)).max()

    assert (result.mean.lower, result.mean.upper) == close(signed_interval(t.reward, ends, t.signed_reward))
    paper = tb.load_method("ratio").expectation(t)
    assert paper.lower - 1e-9 <= result.mean.lower <= result.mean.upper <= paper.upper + 1e-9
