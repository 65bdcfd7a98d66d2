"""The paper's experiment through the harness, and `anchored` on the problems that are hard for rounding."""

import mpmath
import numpy as np
import pytest
from paper_scores import LEVELS, MEANS, SCORES

import truncbench as tb

ERROR_NOISE = 2e-14


@pytest.mark.parametrize("problem", SCORES)
def test_every_score_is_reproduced_and_no_bound_is_violated(problem):
    methods = sorted({method for method, _ in SCORES[problem]})
    study = tb.compare([problem], methods, repeat=1, progress=False)
    rows = {(row["method"], row["level"]): row for row in study.rows}
    assert study.ok and all(row["status"] == "ok" for row in study.rows)
    assert all(row["valid"] for row in study.rows if row["tv_bound"] is not None or row["lower"] is not None)
    assert study.rows[0]["reference_mean"] == pytest.approx(MEANS[problem], rel=1e-13)
    for (method, score), values in SCORES[problem].items():
        for level, value in zip(LEVELS[problem], values, strict=True):
            if score == "weighted_bound":
                found = tb.load_method(method).answer(tb.load_problem(problem).truncate(level)).weighted_bound
            else:
                found = rows[method, level][score]
            assert abs(found - value) <= 0.02 * value + ERROR_NOISE * (score == "tv_error"), (method, score, level)


def test_both_forms_of_lpoa_have_the_same_optima():
    truncation = tb.load_problem("toggle-switch").truncate(30)
    reduced, full = (tb.load_method(spec).expectation(truncation) for spec in ("lpoa", "lpoa[form=full]"))
    assert (full.lower, full.upper) == pytest.approx((reduced.lower, reduced.upper), rel=1e-5)


@pytest.mark.parametrize(
    ("problem", "level", "most"),
    [("toggle-switch[birth=20]", 200, 1e-11), ("toggle-switch[birth=90]", 200, 1e-11), ("gm1", 10_000, 1e-10)],
)
def test_the_rounding_floor(problem, level, most):
    result = tb.load_method("anchored").answer(tb.load_problem(problem).truncate(level))
    assert 1e-16 < result.tv_bound <= most
    assert result.mean.upper - result.mean.lower <= most * MEANS[problem]


@pytest.mark.parametrize(("volume", "level"), [(10, 2500), (40, 10_000)])
def test_a_metastable_chain_is_right_in_every_state(volume, level):
    problem = tb.load_problem(f"schlogl[volume={volume}]")
    result, wide = tb.load_method("anchored").answer(problem.truncate(level)), problem.truncate(level + 500)
    with mpmath.workdps(50):
        weights = [mpmath.mpf(1)]
        for up, down in zip(wide.rates.diagonal(1), wide.rates.diagonal(-1), strict=True):
            weights.append(weights[-1] * float(up) / float(down))
        total = mpmath.fsum(weights)
        law = np.array([float(weight / total) for weight in weights[: level + 1]])
        assert mpmath.fdot(weights, wide.reward.tolist()) / total in result.mean
    assert np.abs(result.probabilities - law).sum() / 2 <= result.tv_bound <= 1e-8
    np.testing.assert_allclose(result.probabilities[law > 1e-290], law[law > 1e-290], rtol=1e-11)
