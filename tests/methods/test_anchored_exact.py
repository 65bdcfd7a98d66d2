"""`anchored` against exact rational arithmetic, with no tolerance at all.

TRUNCBENCH_EXACT_CASES sets how many cases run.
"""

import os
from fractions import Fraction

import numpy as np
import pytest
from methods_support import random_case

import truncbench as tb
from truncbench.methods.kernel import _factor, _fronts, _ordering, _tree

CASES = int(os.environ.get("TRUNCBENCH_EXACT_CASES", 1200))
BATCHES = 8


def _by_fronts(block):
    """Chains this small would all be bands."""

    def factorise(chain, free, kept, coordinates):
        tree = _tree.Tree.path(free[::-1], block).under(kept)
        return _fronts.Fronts(chain, tree, _ordering._positions(len(chain.kill), tree.order))

    return factorise


def holds(interval, value):
    return interval.lower <= value <= interval.upper  # Python compares a float with a Fraction exactly


def assert_true(case, estimate):
    for mean in case.means:
        assert estimate.mean is None or holds(estimate.mean, mean)
    for law in case.laws:
        # The law is a mixture of laws above the classes' floors.
        shares = [
            min(
                (law[x] / Fraction(low) for x, low in zip(one.support, one.enclosure.floor, strict=True) if low),
                default=1,
            )
            for one in estimate.classes
        ]
        assert sum(shares) >= 1
    if len(estimate.classes) > 1:
        return
    (only,) = estimate.classes
    for law in case.laws:
        assert min(1, sum(case.errors(estimate.probabilities, law)) / 2) <= estimate.tv_bound
        assert all(law[x] <= high for x, high in zip(only.support, only.enclosure.ceiling.tolist(), strict=True))
        chosen = np.arange(len(law)) % 2 == 0
        chance = sum(p for p, member in zip(law, chosen, strict=True) if member)
        assert holds(only.enclosure.probability(chosen[only.support]), chance)
        f = case.problem.rewards * np.cos(np.arange(len(law)))
        mean = sum(p * Fraction(value) for p, value in zip(law, f, strict=True))
        assert holds(only.enclosure.mean(f[only.support], case.problem.rewards[only.support]), mean)


def check(seed, monkeypatch, **options):
    case = random_case(seed, **options)
    monkeypatch.setattr(_factor, "factorise", _by_fronts(seed // 2 % 4 + 1) if seed % 2 else _ordering.factorise)
    method = tb.load_method("anchored")
    estimate = method.distribution(case.truncation) if seed % 5 == 0 else method.answer(case.truncation)
    assert (estimate.mean is None) == (seed % 5 == 0)
    try:
        assert_true(case, estimate)
    except AssertionError as error:
        error.add_note(f"seed {seed}")
        raise
    return estimate.tv_bound


@pytest.mark.parametrize("batch", range(BATCHES))
def test_no_bound_is_violated_with_rates_over_thirty_decades(batch, monkeypatch):
    bounds = [check(seed, monkeypatch, decades=30) for seed in range(batch * CASES // 8, (batch + 1) * CASES // 8)]
    assert np.mean(np.array(bounds) < 1e-12) > 0.3, "the cases must be tight enough for rounding to matter"


@pytest.mark.parametrize("rate_error", [2.0**-52, 1e-9, 1e-4])
def test_bounds_cover_every_chain_within_the_rate_error(rate_error, monkeypatch):
    bounds = [check(seed, monkeypatch, decades=8, rate_error=rate_error, largest=6) for seed in range(CASES // 12)]
    assert np.median(bounds) < 0.1


def test_underflow_and_overflow_give_true_bounds_or_none(monkeypatch):
    answered = 0
    for seed in range(CASES // 6):
        try:
            case = random_case(seed, decades=200, largest=6)
        except OverflowError:  # its certificate is no float
            continue
        monkeypatch.setattr(_factor, "factorise", _by_fronts(2) if seed % 2 else _ordering.factorise)
        try:
            estimate = tb.load_method("anchored").answer(case.truncation)
        except tb.Declined:
            continue
        assert_true(case, estimate)
        answered += estimate.tv_bound < 1e-9
    assert answered > CASES // 24
