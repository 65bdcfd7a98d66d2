"""Made-up studies for the report's tests."""

import math

HOSTILE = [
    "<script>alert(1)</script>",
    '"><img src=x onerror=alert(1)>',
    "=1+1",
    r"$\frac$",
    "[red]x[/red]",
    "_x",
    "a|b",
    "\x1b[31mred\x07",
    "{{ 7*7 }} & 100% #1 ~^",
    "*b* `c` [l](x) :smile:",
    "../up\nline",
    "模型\u202e é",
]


def row(problem="queue", method="ratio", level=10, **fields):
    """A finished cell whose bounds hold."""
    return {
        "schema": 1,
        "problem": problem,
        "method": method,
        "level": level,
        "states": level + 1,
        "status": "ok",
        "reason": None,
        "tv_error": 1e-4,
        "tail_mass": 1e-5,
        "tv_bound": 1e-3,
        "lower": 1.99,
        "upper": 2.03,
        "bound_gap": 0.02,
        "reference_mean": 2.0,
        "reference_error": 1e-13,
        "valid": True,
        "violations": [],
        "distribution_seconds": 0.01,
        "expectation_seconds": 0.02,
        "build_seconds": 0.001,
        "peak_memory_bytes": 200 * 2**20,
        "machine": {"host": "one", "cpu": "Example CPU", "threads": 2},
        "versions": {"truncbench": "0.1.0"},
    } | fields


NO_BOUNDS = dict.fromkeys(("tv_bound", "lower", "upper", "bound_gap", "valid", "expectation_seconds"))


def unfinished(problem="queue", method="ratio", level=10, status="failed", reason="It broke."):
    empty = dict.fromkeys(("tv_error", "tail_mass", "distribution_seconds", "reference_mean", "reference_error"))
    return row(problem, method, level, status=status, reason=reason, **empty, **NO_BOUNDS)


def study(methods=("anchored", "ratio", "rta"), levels=(10, 20, 40), problem="queue"):
    """Each method is twice as wrong, as loose and as slow as the one before it."""
    return [
        row(
            problem,
            method,
            level,
            tail_mass=0.5**level / 8,
            tv_error=0.5**level * 2 ** (rank - 2),
            tv_bound=min(1.0, 0.5**level * 2 ** (rank + 2)),
            lower=2 - 0.5**level * 2**rank,
            upper=2 + 0.5**level * 2**rank * 3,
            bound_gap=0.5**level * 2**rank * 2,
            distribution_seconds=1e-4 * (level + 1) * 2**rank,
            expectation_seconds=2e-4 * (level + 1) * 2**rank,
        )
        for level in levels
        for rank, method in enumerate(methods)
    ]


def portrait(problem="queue", coordinates=("x",), size=40):
    """Independent Poisson counts of mean 4."""
    poisson = [math.exp(n * math.log(4) - 4 - math.lgamma(n + 1)) for n in range(size)]
    states = [[n] for n in range(size)]
    if len(coordinates) == 2:
        states = [[m, n] for m in range(size) for n in range(size - m)]
    return {
        "schema": 1,
        "problem": problem,
        "coordinates": list(coordinates),
        "marginal": False,
        "states": states,
        "probability": [math.prod(poisson[n] for n in state) for state in states],
        "return_set": [state for state in states if sum(state) <= 9],
    }


def hostile_study():
    """Rows and portraits with a hostile string wherever a user can put one."""
    problem = " ".join(HOSTILE[:4])
    rows = study(HOSTILE, (10, 20), problem)
    rows[0] |= {"valid": False, "violations": [HOSTILE[0], HOSTILE[7]]}
    rows[1] |= {"machine": {"host": HOSTILE[2], "cpu": HOSTILE[1], "threads": 1}, "versions": {HOSTILE[0]: HOSTILE[7]}}
    rows += [unfinished(problem, name, 40, reason=name) for name in HOSTILE]
    return rows, {problem: portrait(problem, (HOSTILE[3], HOSTILE[7]))}
