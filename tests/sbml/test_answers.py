"""From a file to a guaranteed law, against closed forms."""

import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from sbml_support import Sbml, births
from scipy.stats import nbinom, poisson

import truncbench as tb
from truncbench._cli import main

CHECKOUT = Path(__file__).parents[2]
PUBLIC = CHECKOUT.parent / "shared" / "models"


def assert_law(solution, probability):
    """`probability` gives the exact law of the last coordinate. SciPy's is good to about 1e-11 at a mean of 10,000."""
    exact = np.array([float(probability(count)) for count in solution.states[:, -1].tolist()])
    distance = (abs(solution.probabilities - exact).sum() + 1 - exact.sum()) / 2
    assert solution.tv_bound <= 1e-8
    assert distance <= solution.tv_bound + 1e-14 * (1 + solution.mean().value)


def immigration(rate, **model):
    return births(rate, **model).reaction("death", "X", "", "X/4")


def pairs(total, binding, unbinding):
    """The law of the number of dimers, by detailed balance."""
    weights = [Fraction(1)]
    for n in range(total // 2):
        weights.append(weights[-1] * binding * math.comb(total - 2 * n, 2) / (unbinding * (n + 1)))
    return [weight / sum(weights) for weight in weights].__getitem__


@pytest.mark.parametrize(
    ("model", "mean"),
    [
        (immigration("3", level=2), 12),
        (immigration("2000"), 8000),
        (Sbml().species("X").parameters(k=1).reaction("a", "", "X", "k", {"k": 7}).reaction("b", "X", "", "k*X"), 7),
        ("compartment c = 4; species X in c; X = 0; -> X; 3*c; X -> ; c*X/2", 24),
    ],
)
def test_poisson_laws(save, model, mean):
    assert_law(tb.solve(save(model), tol=1e-8), poisson(mean).pmf)


def test_a_population_that_dies_out(save):
    model = Sbml().species("X", 30).reaction("split", "X", "X X", "0.9*X").reaction("die", "X", "", "X")
    assert_law(tb.solve(save(model)), lambda count: count == 0)


def test_a_sink_is_named_and_can_be_dropped(save):
    path = save(births("6").species("waste").reaction("death", "X", "waste", "X"))
    with pytest.warns(RuntimeWarning):
        solution = tb.solve(path, max_states=2000)
    assert solution.tv_bound is None and "waste only grows" in solution.guarantee
    assert_law(tb.solve(path, drop="waste"), poisson(6).pmf)


@pytest.mark.parametrize(
    "model",
    [
        Sbml().species("M", 20).species("D").reaction("a", "M M", "D", "M*(M - 1)/8").reaction("b", "D", "M M", "D"),
        Sbml().species("D").reaction("a", "", "D", "(20 - 2*D)*(19 - 2*D)/8").reaction("b", "D", "", "D"),
    ],
)
def test_a_finite_chain_is_explored_from_its_start(save, model):
    solution = tb.solve(save(model))
    assert len(solution.states) == 11
    assert_law(solution, pairs(20, Fraction(1, 4), 1))


def test_births_with_immigration_are_negative_binomial(save):
    assert_law(tb.solve(save("X = 0; -> X; 2; X -> 2 X; X/2; X -> ; X"), tol=1e-8), nbinom(4, 0.5).pmf)


def mean_and_variance(solution):
    counts = solution.states[:, 0]
    mean = solution.probabilities @ counts
    return mean, solution.probabilities @ (counts - mean) ** 2


def test_arrivals_in_batches(save):
    solution = tb.solve(save(Sbml().species("X").reaction("a", "", "X X X", "4").reaction("b", "X", "", "X")))
    assert 12 in solution.mean("X") and mean_and_variance(solution) == pytest.approx((12, 24), rel=1e-7)


def test_the_example_on_the_command_line(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["solve", str(CHECKOUT / "examples" / "telegraph.xml"), "--set", "k_off=0.6", "--json"])
    answer = json.loads(capsys.readouterr().out)
    assert not stop.value.code and answer["tv_bound"] <= 1e-9
    assert answer["expectations"]["mRNA"]["lower"] <= 10 <= answer["expectations"]["mRNA"]["upper"]


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the Discrete Stochastic Model Test Suite is not beside the checkout")
class TestPublicModels:
    @pytest.mark.parametrize(
        ("case", "options", "law"),
        [
            (1, {}, lambda count: count == 0),
            (20, {}, poisson(10).pmf),
            (22, {}, poisson(50).pmf),
            (23, {}, poisson(10_000).pmf),
            (25, {"drop": "Sink"}, poisson(100).pmf),
            (30, {}, pairs(100, Fraction(1, 1000), Fraction(1, 100))),
            (34, {}, pairs(100, Fraction(1, 1000), Fraction(1, 100))),
        ],
    )
    def test_laws(self, case, options, law):
        assert_law(tb.solve(PUBLIC / f"dsmts-{case:05}.xml", **options), law)

    def test_batches(self):
        assert mean_and_variance(tb.solve(PUBLIC / "dsmts-00037.xml")) == pytest.approx((25, 75), rel=1e-7)

    def test_an_event(self):
        with pytest.raises(tb.InputError, match="the event reset"):
            tb.solve(PUBLIC / "dsmts-00028.xml")


def test_a_chain_shown_to_have_no_law_is_not_said_perhaps_to_have_one(save):
    with pytest.warns(RuntimeWarning, match="There is no stationary law"):
        solution = tb.solve(save("-> X; 2\nX -> Sink; X\nX = 0; Sink = 0"), max_states=3000)
    assert "Do not rely" in solution.notes[1]
    assert "may be no stationary law" not in solution.notes[1]
