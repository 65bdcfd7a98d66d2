"""Every published bound against exact answers, reducible and stiff chains included. They ignore rounding."""

from fractions import Fraction

import numpy as np
import pytest
from methods_support import random_case

import truncbench as tb

SLACK = 1e-12
METHODS = ["ratio", "ratio[normalize=perron]", "conditioned", "exit", "reflect", "rta", "lpoa", "lpoa[form=full]"]


@pytest.mark.parametrize("decades", [2, 12])
@pytest.mark.parametrize("spec", METHODS)
def test_bounds_hold(spec, decades):
    count = 60 if spec.startswith("lpoa") else 200
    declined = 0
    for seed in range(count):
        case = random_case(seed, decades=decades, largest=7)
        try:
            result = tb.load_method(spec).answer(case.truncation)
        except tb.Declined:
            declined += 1
            continue
        size = np.abs(case.problem.rewards)
        assert np.isfinite(result.probabilities).all() and result.probabilities.min() >= 0, seed
        if spec not in ("rta", "lpoa", "lpoa[form=full]"):
            assert result.probabilities.sum() == pytest.approx(1, abs=1e-14), seed
        for law, mean in zip(case.laws, case.means, strict=True):
            if result.mean:
                assert result.mean.lower - SLACK * size.max() <= mean <= result.mean.upper + SLACK * size.max(), seed
            errors = case.errors(result.probabilities, law)
            if result.tv_bound is not None and len(result.classes) <= 1:
                assert min(1, sum(errors) / 2) <= result.tv_bound + SLACK, seed
            if result.weighted_bound is not None and len(result.classes) <= 1:
                weighted = sum(error * Fraction(r) for error, r in zip(errors, size, strict=True))
                assert weighted <= result.weighted_bound + SLACK * size.max(), seed
    # HiGHS may give up on the whole program of a stiff chain; nothing else has a reason to.
    assert declined <= (count // 5 if spec == "lpoa[form=full]" and decades > 2 else 0)
