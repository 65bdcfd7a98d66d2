"""The bounds hold for the chain that the parameters define, and not only for its rounded rates."""

import numpy as np
import pytest
from mpmath import mp, mpf

import truncbench as tb


@pytest.fixture(autouse=True)
def _precise():
    with mp.workdps(50):
        yield


def ring(problem, state):
    hill = getattr(problem, "hill", 1)
    for own, count in enumerate(state):
        yield from (problem.birth / (1 + state[own - 1] ** hill), problem.death * count)


def schlogl(problem, state):
    x, volume = state[0], mpf(problem.volume)
    yield mpf("0.12") * x * (x - 1) / volume + 12.5 * volume
    yield mpf("0.00096") * x * (x - 1) * (x - 2) / volume**2 + mpf("2.95") * x


def mmc(problem, state):
    return problem.arrival, problem.service * min(state[0], problem.servers)


def telegraph(problem, state):
    return problem.off if state[0] else problem.on, problem.transcription * state[0], problem.decay * state[1]


@pytest.mark.parametrize(
    ("spec", "level", "formulas"),
    [
        ("toggle-switch", 20, ring),
        ("toggle-switch[birth=3.3,death=0.7]", 20, ring),
        ("hill-toggle[hill=7.3,death=0.3]", 20, ring),
        ("repressilator", 6, ring),
        ("schlogl", 500, schlogl),
        ("schlogl[volume=13.3]", 500, schlogl),
        ("mmc", 10, mmc),
        ("mmc[arrival=0.1,service=0.1,servers=2]", 10, mmc),
        ("mmc[arrival=0.1,service=0.1,servers=3]", 10, mmc),
        ("telegraph", 50, telegraph),
        ("telegraph[decay=0.3]", 50, telegraph),
    ],
)
def test_the_rate_error_covers_every_rate(spec, level, formulas):
    problem = tb.load_problem(spec)
    states = problem.states(level)
    rates = np.column_stack([rates for _, rates in problem.transitions(states)])
    for state, floats in zip(states.tolist(), rates.tolist(), strict=True):
        for true, rounded in zip(formulas(problem, list(map(mpf, state))), floats, strict=True):
            assert abs(true - rounded) <= mpf(problem.rate_error) * rounded + 1e-45 * rounded


def assert_bounded(problem, level, law, mean):
    estimate = tb.load_method("anchored").answer(problem.truncate(level))
    errors = mp.fsum(abs(true - found) for true, found in zip(law, estimate.probabilities.tolist(), strict=True))
    assert (errors + 1 - mp.fsum(law)) / 2 <= estimate.tv_bound < 1e-10
    assert estimate.mean.lower <= mean <= estimate.mean.upper
    assert problem.exact_law().mean == float(mean)


def test_a_busy_queue_whose_service_rate_is_rounded():
    load, servers, level = mpf(0.699) / 0.1, 7, 30_000
    ratio = load / servers
    weights = [load**count / mp.factorial(count) for count in range(servers + 1)]
    waiting = weights[-1] / (1 - ratio)
    total = mp.fsum(weights[:-1]) + waiting
    while len(weights) <= level:
        weights.append(weights[-1] * ratio)
    problem = tb.load_problem("mmc[arrival=0.699,service=0.1,servers=7]")
    mean = load + waiting / total * ratio / (1 - ratio)
    assert_bounded(problem, level, [weight / total for weight in weights], mean)


def test_a_busy_queue_whose_probabilities_are_rounded():
    span, level = mpf(2.0021), 35_000
    theta = mp.findroot(lambda t: -mp.expm1(-span * (1 - t)) / (span * (1 - t)) - t, (0.99, 0.999), solver="anderson")
    law = [(1 - theta) * theta**count for count in range(level + 1)]
    assert_bounded(tb.load_problem("gm1[high=2.0021]"), level, law, theta / (1 - theta))
