"""Propensities that are not 0, but below the smallest normal float."""

import pytest
from networks_support import network

import truncbench as tb
from truncbench import Declined, InputError


@pytest.mark.parametrize("mean", [1000, 30_000])
def test_there_is_an_approximation_but_no_guarantee(mean):
    chain = network(f"-> X @ {mean}; X -> @ 1; -> 2 X : exp(-X)")
    solution = tb.solve(chain, level=30)
    assert solution.tv_bound is None
    assert "'0 -> 2 X' is below the smallest float" in solution.guarantee
    assert solution.expectations["X"].value == pytest.approx(mean, rel=1e-9)
    with pytest.raises(Declined, match="below the smallest float"):
        chain.truncate(30).require_moment()


def test_a_finite_chain_does_not_certify_itself():
    # The true law is (1, e) / (1 + e), which equal stand-ins miss by 0.23.
    solution = tb.solve(network("A -> B : A*exp(-800); B -> A : B*exp(-801)", {"A": 1}), level=0)
    assert solution.tv_bound is None
    assert "below the smallest float" in solution.guarantee


@pytest.mark.parametrize("rate", ["-> X : exp(-X)", "-> 2 X : max(1e-100, exp(-X))"])
def test_a_larger_rate_for_the_same_jump_or_a_floor_keeps_the_guarantee(rate):
    solution = tb.solve(network(f"-> X @ 1000; X -> @ 1; {rate}"), tol=1e-9)
    assert solution.tv_bound <= 1e-9
    assert solution.expectations["X"].lower <= 1000 <= solution.expectations["X"].upper


def test_a_barely_larger_rate_for_the_same_jump_does_not():
    chain = network("A -> B : A*exp(-800); A -> B @ 3e-308; B -> A @ 3e-308", {"A": 1})
    assert chain.truncate(0).time_drift is None


def test_solve_settles_for_the_levels_below_the_underflow():
    with pytest.warns(RuntimeWarning, match=r"below the smallest float at \(X=355\)"):
        solution = tb.solve(network("-> X @ 0.95; X -> : X > 0; -> 2 X : exp(-2*X)"), tol=1e-12)
    assert solution.tv_bound < 0.01
    assert solution.states.max() < 355


def test_a_tiny_rate_may_not_take_a_count_below_zero():
    with pytest.raises(InputError, match="below zero: its propensity is tiny"):
        network("X -> : exp(-800)")
