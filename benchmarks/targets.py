"""The speed and memory targets, as ratios within one run: `python -m benchmarks.targets [GROUP]...`.

Each time is the median of several calls, after a warm-up. The exit status is 1 if a target is missed.
"""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any

import click
import numpy as np

import truncbench as tb

from . import baselines
from .asv_suite.cases import factorise, truncation_of

TOGGLE = "toggle-switch[birth=90]"
_SETTLE_SECONDS = 0.3
"""BLAS and OpenMP threads spin for a while after their work, and would slow the next contender."""
_MEASURE_PROCESS = (
    "import resource, subprocess, sys, time; start = time.perf_counter(); "
    "subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print([time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss])"
)


@dataclass(frozen=True)
class Result:
    work: str
    measured: str
    target: str
    met: bool


def seconds(call: Callable[[], Any], repeat: int = 9) -> float:
    time.sleep(_SETTLE_SECONDS)
    samples = []
    for _ in range(repeat):
        start = time.perf_counter()
        result = call()
        samples.append(time.perf_counter() - start)
        if hasattr(result, "free_memory"):
            result.free_memory(everything=True)
        del result
    return statistics.median(samples)


def faster(work: str, ours: float, theirs: float, least: float) -> Result:
    measured = f"{theirs / ours:.1f}x ({ours:.3g} s against {theirs:.3g} s)"
    return Result(work, measured, f"at least {least:g}x", theirs / ours >= least)


def task_seconds(method: str, truncation: tb.Truncation, task: str = "distribution", repeat: int = 9) -> float:
    call = getattr(tb.load_method(method), task)
    call(truncation_of("toggle-switch", 30))
    return seconds(partial(call, truncation), repeat)


def process(*arguments: str) -> tuple[float, float]:
    """The seconds and peak bytes of a whole command, measured from a small process: a child inherits its peak."""
    command = [sys.executable, "-c", _MEASURE_PROCESS, sys.executable, "-m", "truncbench", *arguments]
    runs = [json.loads(subprocess.run(command, check=True, capture_output=True).stdout) for _ in range(4)][1:]
    return statistics.median(run[0] for run in runs), max(run[1] for run in runs) * (
        1 if sys.platform == "darwin" else 1024
    )


def methods() -> Iterator[Result]:
    large = truncation_of(TOGGLE, 150)
    recipe = seconds(partial(baselines.paper_ratio, large))
    yield faster("ratio against the paper's recipe, level 150", task_seconds("ratio", large), recipe, 4)
    yield faster("anchored against the paper's recipe, level 150", task_seconds("anchored", large), recipe, 10)
    repeated = seconds(partial(baselines.repeated_rta, large), 3)
    yield faster("rta against a factorisation for each entry, level 150", task_seconds("rta", large), repeated, 25)
    for task in ("distribution", "expectation"):
        small = truncation_of(TOGGLE, 100)
        full = task_seconds("lpoa[form=full]", small, task, repeat=1)
        yield faster(f"lpoa against lpoa[form=full], {task}, level 100", task_seconds("lpoa", small, task), full, 100)


def kernel() -> Iterator[Result]:
    factorise(truncation_of(TOGGLE, 150))
    for name, problem, level, least, repeat in (
        ("11,476 states in 2-D", TOGGLE, 150, 1, 15),
        ("1,000,405 states in 2-D", TOGGLE, 1413, 2.5, 3),
        ("97,336 states in 3-D", "repressilator", 45, 8, 3),
    ):
        truncation = truncation_of(problem, level)
        matrix = baselines.anchored_matrix(truncation)
        ours = seconds(partial(factorise, truncation), repeat)
        superlu = seconds(partial(baselines.superlu, matrix), repeat)
        yield faster(f"factorisation against SuperLU, {name}", ours, superlu, least)
        if len(truncation) > 50_000 and find_spec("pypardiso"):
            best = min(seconds(partial(baselines.pardiso, matrix, kind), repeat) for kind in (1, 11))
            yield faster(f"factorisation against PARDISO, {name}", ours, best, 1)
        if level == 1413:
            whole, peak = process("solve", problem, "--level", str(level))
            yield faster(f"the whole solve command against SuperLU's factorisation, {name}", whole, superlu, 1)
            yield Result("its peak memory", f"{peak / 1e9:.2f} GB", "under 4 GB", peak < 4e9)


def scaling() -> Iterator[Result]:
    for shape, problem, levels, most in (("line", "mmc", (99_999, 999_999), 12), ("plane", TOGGLE, (446, 1413), 35)):
        for work, call in (("factorisation", factorise), ("anchored", tb.load_method("anchored").answer)):
            call(truncation_of(problem))
            small, large = (seconds(partial(call, truncation_of(problem, level)), 7) for level in levels)
            measured = f"{large / small:.1f}x ({small:.3g} s to {large:.3g} s)"
            name = f"{work} on a {shape}, from 100,000 states to a million"
            yield Result(name, measured, f"at most {most}x", large / small <= most)


def start_up() -> Iterator[Result]:
    for arguments, most in ((("solve", "toggle-switch", "--tol", "1e-9"), 2.0), (("--help",), 0.3)):
        taken = process(*arguments)[0]
        yield Result(f"truncbench {' '.join(arguments)}", f"{taken:.2f} s", f"at most {most:g} s", taken <= most)


def harness() -> Iterator[Result]:
    def untimed(count: int) -> float:
        rivals = [type("Flat", (_Flat,), {"name": f"flat{number}"}) for number in range(count)]
        start = time.perf_counter()
        rows = tb.compare(["gm1"], rivals, [2000], repeat=1, progress=False).rows
        return time.perf_counter() - start - sum(row["distribution_seconds"] for row in rows)

    each = (untimed(202) - untimed(2)) / 200
    yield Result(
        "the harness's own time for a cell, gm1 at level 2000", f"{each * 1e3:.0f} ms", "under 50 ms", each < 0.05
    )


class _Flat(tb.Method):
    def distribution(self, truncation: tb.Truncation) -> tb.Estimate:
        return tb.Estimate(np.full(len(truncation), 1 / len(truncation)))


def rounding() -> Iterator[Result]:
    for problem, level, most in (
        ("toggle-switch[birth=20]", 200, 1e-11),
        (TOGGLE, 200, 1e-11),
        ("gm1", 10_000, 1e-10),
        ("schlogl[volume=10]", 2500, 1e-8),
        ("schlogl[volume=40]", 10_000, 1e-8),
    ):
        bound = tb.load_method("anchored").distribution(truncation_of(problem, level)).tv_bound or 1.0
        yield Result(f"TV bound, {problem} at level {level:,}", f"{bound:.1e}", f"at most {most:g}", bound <= most)


_GROUPS = {group.__name__.replace("_", "-"): group for group in (methods, kernel, scaling, start_up, harness, rounding)}


@click.command(help=__doc__)
@click.argument("groups", nargs=-1, type=click.Choice(list(_GROUPS)))
def main(groups: tuple[str, ...]) -> None:
    click.echo("| Work | Measured | Target |\n|---|---|---|")
    missed = False
    for group in groups or _GROUPS:
        for result in _GROUPS[group]():
            click.echo(f"| {result.work} | {result.measured} | {result.target}{'' if result.met else ': MISSED'} |")
            missed |= not result.met
    if "kernel" in (groups or _GROUPS) and not find_spec("pypardiso"):
        click.echo("PARDISO was left out: pip install pypardiso.", err=True)
    sys.exit(missed)


if __name__ == "__main__":
    main()
