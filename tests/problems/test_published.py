"""The two models of the published comparison have the return sets, moment bounds and levels that it uses."""

from dataclasses import replace

import numpy as np
import pytest

import truncbench as tb


@pytest.mark.parametrize(
    ("spec", "levels", "states", "return_sets", "power", "moment"),
    [
        ("gm1", (500, 1000, 1500, 2000), 501, (5, 202), 3, 8.2689e7),
        ("toggle-switch", (30, 40, 50, 60), 496, (75, 98), 6, 1.8e7),
        ("toggle-switch[birth=90]", (100, 110, 120, 130, 140, 150), 5151, (397, 456), 2, 16403.5),
    ],
)
def test_figures(spec, levels, states, return_sets, power, moment):
    problem = tb.load_problem(spec)
    truncation = problem.truncate(levels[0])
    assert problem.levels == levels
    assert len(truncation) == states
    assert (len(truncation.time_drift.return_set), len(truncation.reward_drift.return_set)) == return_sets
    assert truncation.moment.bound == pytest.approx(moment, rel=2e-5)
    assert truncation.moment.weight == pytest.approx(truncation.reward**power, rel=1e-15)
    assert truncation.moment.least_outside == pytest.approx((levels[0] + 1) ** power, rel=1e-15)


@pytest.mark.parametrize(("birth", "mean"), [(20, 11.445016792213558), (90, 30.44084107568124)])
def test_the_toggle_switch_has_its_mean_at_the_reference_level(birth, mean):
    problem = tb.load_problem(f"toggle-switch[birth={birth}]")
    interval = tb.load_method("anchored").expectation(problem.truncate(problem.reference_level))
    assert mean - 1e-9 < interval.lower <= interval.upper < mean + 1e-9


def test_the_published_moment_bound_is_not_used_for_other_rates():
    assert tb.load_problem("toggle-switch[death=0.5]").moment_bound().function is not None


@pytest.mark.parametrize("of", ["time", "reward"])
def test_gm1_without_the_factor_300_is_caught(of):
    class Unscaled(type(tb.load_problem("gm1"))):
        def certificate(self):
            sound = super().certificate()
            lyapunov = getattr(sound, of)
            return replace(sound, **{of: replace(lyapunov, function=lambda states: lyapunov.function(states) / 300)})

    with pytest.raises(tb.InputError, match=rf"drift inequality of the {of} Lyapunov function fails at \(x=\d+\)"):
        Unscaled().truncate(500)


@pytest.mark.parametrize("rates", ["birth=0.3", "birth=5", "birth=20", "birth=33,death=0.7", "birth=90", "birth=150"])
def test_the_toggle_switch_is_anchored_at_its_mode(rates):
    problem = tb.load_problem(f"toggle-switch[{rates}]")
    truncation = problem.truncate(problem.levels[-1])
    law = tb.load_method("reflect").distribution(truncation).probabilities
    assert law[truncation.anchor] == pytest.approx(np.max(law), rel=1e-9)
