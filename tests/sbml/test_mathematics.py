"""MathML's operators, against Python's."""

import math
import operator
import random
from fractions import Fraction

import pytest
from sbml_support import births, jumps

X = "<ci>X</ci>"


def cn(value):
    return f"<cn>{value}</cn>"


def call(function, *operands):
    return f"<apply><{function}/>{''.join(operands)}</apply>"


CASES = {
    '<cn type="e-notation"> 1.5 <sep/> -3 </cn>': lambda x: 0.0015,
    '<cn type="rational"> -2 <sep/> 3 </cn>': lambda x: -2 / 3,
    '<cn type="integer">3000000000</cn>': lambda x: 3e9,
    "<cn>+.5E1</cn>": lambda x: 5,
    call("power", cn(-2), cn(2)): lambda x: 4,
    call("plus"): lambda x: 0,
    call("times"): lambda x: 1,
    call("times", X): lambda x: x,
    call("log", X): math.log10,
    call("log", f"<logbase>{cn(2)}</logbase>", X): math.log2,
    call("log", f"<logbase>{call('plus', X, cn(1))}</logbase>", cn(8)): lambda x: math.log(8, x + 1),
    call("root", X): math.sqrt,
    call("root", f"<degree>{cn(3)}</degree>", X): math.cbrt,
    call("lt", cn(1), X, cn(4)): lambda x: 1 < x < 4,
    call("geq", cn(4), X, cn(2)): lambda x: 4 >= x >= 2,
    call("eq", cn(2), X, cn(2)): lambda x: x == 2,
    call("and"): lambda x: 1,
    call("or"): lambda x: 0,
    call("and", X): lambda x: 1,
    call("xor", *(call("gt", X, cn(n)) for n in (1, 2, 3))): lambda x: x in (2, 4, 5),
    f"<semantics>{X}<annotation>anything</annotation></semantics>": lambda x: x,
    f"<piecewise><otherwise>{X}</otherwise></piecewise>": lambda x: x,
    "-X^2": lambda x: -(x**2),
    "(-X)^2": lambda x: x**2,
    "2^-X": lambda x: 2.0**-x,
    "(X^2)^3 - X^(2^2)": lambda x: x**6 - x**4,
    "X - (3 - X) - -2": lambda x: 2 * x - 1,
    "12/(X*3)/(2/X)": lambda x: 2,
    "ln(X) + exp(X) + exponentiale^X + exponentiale": lambda x: math.log(x) + 2 * math.exp(x) + math.e,
    "pi * X": lambda x: math.pi * x,
    "avogadro * 1e-23": lambda x: 6.02214179,
    "abs(3 - X) + factorial(X)": lambda x: abs(3 - x) + math.factorial(x),
    "floor(-X/2) + 10*ceil(X/3)": lambda x: -x // 2 + 10 * math.ceil(x / 3),
    "min(X, 3, 4) + 10*max(X, 2)": lambda x: min(x, 3) + 10 * max(x, 2),
    "quotient(X - 4, 2) + 10*rem(X - 4, 2)": lambda x: math.trunc((x - 4) / 2) + 10 * math.fmod(x - 4, 2),
    "sinh(X) + 2*cosh(X) + 3*tanh(X)": lambda x: math.sinh(x) + 2 * math.cosh(x) + 3 * math.tanh(x),
    "piecewise(1, X > 3, 2, X > 1, 3)": lambda x: 1 if x > 3 else 2 if x > 1 else 3,
    "piecewise(1, X > 3, 2, X <= 3)": lambda x: 1 if x > 3 else 2,
    "piecewise(1, true, 2) + piecewise(10, false, 20)": lambda x: 21,
    "implies(X > 2, X != 4) + 2*(!(X < 2) || (X == 1 && false))": lambda x: (x <= 2 or x != 4) + 2 * (x >= 2),
}


def as_rate(load, formula):
    """The formula's values for X from 1 to 5, where adding 100 has made them rates."""
    model = births("piecewise(100 + value, X > 0, 0)").parameters(value=None).rule("value", formula)
    network = load(model)
    return [jumps(network, x)[1,] for x in range(1, 6)]


@pytest.mark.parametrize("formula", CASES)
def test_an_operator(load, formula):
    assert as_rate(load, formula) == pytest.approx([100 + CASES[formula](x) for x in range(1, 6)], rel=1e-15)


def test_decimals_are_exact(load):
    assert jumps(load(births("piecewise(1, 0.1 + 0.2 == 0.3, 2)")), 0) == {(1,): 1}
    assert jumps(load(births(cn("0.12345678901234566"))), 0) == {(1,): 0.12345678901234566}


def test_a_piecewise_has_no_value_where_no_piece_applies(refusal):
    assert "no case that applies" in refusal(births("piecewise(1, X < 3)"))


def random_formula(rng, depth, x):
    """MathML, and its exact value."""
    if depth == 0:
        value = rng.choice([x, Fraction(rng.randint(-40, 40), 10)])
        return X if value is x else cn(float(value)), value
    (a, u), (b, v), (c, w) = (random_formula(rng, rng.randrange(depth), x) for _ in range(3))
    compare = rng.choice(["lt", "gt", "eq"])
    holds = getattr(operator, compare)(u, v)
    return rng.choice(
        [
            (call("plus", a, b, c), u + v + w),
            (call("times", a, b, c), u * v * w),
            (call("minus", a, b), u - v),
            (call("minus", a), -u),
            (call("divide", a, b), u / v) if v else (a, u),
            (call("power", a, cn(2)), u**2),
            (call("power", a, cn(-1)), 1 / u) if u else (b, v),
            (call(compare, a, b), Fraction(holds)),
            (
                f"<piecewise><piece>{c}{call(compare, a, b)}</piece><otherwise>{b}</otherwise></piecewise>",
                w if holds else v,
            ),
        ]
    )


def test_random_formulas_keep_their_exact_values(load):
    rng = random.Random(5)
    for _ in range(200):
        formula, value = random_formula(rng, 5, Fraction(3))
        model = births("piecewise(abs(value) + (value > 0), X == 3, 0)").parameters(value=None).rule("value", formula)
        expected = float(abs(value) + (value > 0))
        assert jumps(load(model), 3).get((1,), 0) == pytest.approx(expected, rel=4e-16, abs=0), formula
