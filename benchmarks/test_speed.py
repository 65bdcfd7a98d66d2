"""The pytest-benchmark suite: `pytest --benchmark-only`."""

import pytest

import truncbench as tb

from . import baselines
from .asv_suite.cases import KERNEL_CASES, METHODS, PROBLEMS, TASKS, factorise, truncation_of, warmed_task

LARGE_TOGGLE = "toggle-switch[birth=90]"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("problem", PROBLEMS)
def test_task(benchmark, problem, task, method):
    call = warmed_task(problem, method, task)
    if call is None:
        pytest.skip(f"{method} does not do this task here")
    benchmark.group = f"{problem}: {task}"
    assert isinstance(benchmark.pedantic(call, rounds=5), tb.Estimate if task == "distribution" else tb.Interval)


@pytest.mark.parametrize("lattice", KERNEL_CASES)
def test_factorisation(benchmark, lattice):
    truncation = truncation_of(*KERNEL_CASES[lattice])
    benchmark.group = "factorisation"
    factor = benchmark.pedantic(factorise, (truncation,), rounds=3, warmup_rounds=1)
    assert factor.solve(truncation.leak).max() <= 1 + 1e-9


def _method(spec, task="distribution"):
    return lambda truncation: getattr(tb.load_method(spec), task)(truncation)


RIVALS = {
    "ratio": ("ratio at level 150", 150, _method("ratio")),
    "anchored": ("ratio at level 150", 150, _method("anchored")),
    "paper's recipe": ("ratio at level 150", 150, baselines.paper_ratio),
    "rta": ("rta at level 150", 150, _method("rta")),
    "a factorisation an entry": ("rta at level 150", 150, baselines.repeated_rta),
    "lpoa": ("lpoa at level 100", 100, _method("lpoa", "expectation")),
    "lpoa[form=full]": ("lpoa at level 100", 100, _method("lpoa[form=full]", "expectation")),
}


@pytest.mark.parametrize("name", RIVALS)
def test_against_baseline(benchmark, name):
    benchmark.group, level, call = RIVALS[name]
    call(truncation_of("toggle-switch", 30))
    assert benchmark.pedantic(call, (truncation_of(LARGE_TOGGLE, level),), rounds=3) is not None
