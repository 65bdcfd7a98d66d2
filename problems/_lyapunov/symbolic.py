"""A formula on one cell, as a quotient of polynomials whose denominator is proved positive.

Whatever is not rational there (a root, a logarithm, a threshold that the cell straddles) is replaced by
`low + s (high - low)`, where `low` and `high` enclose it and s is a new variable from 0 to 1. At every state some
value of the new variables gives the formula's true value, so a sign that holds for all of them holds for the formula.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction

from .._networks import exact
from .._networks.domain import Form
from .._networks.formulas import Formulas
from .cells import Cell
from .clock import Clock
from .polynomials import Box, Polynomial, TooHard, add, constant, monomial, scale

_Factor = frozenset[tuple[int, Fraction]]
_LARGEST_EXPANDED = 16
_LARGEST_EXPONENT = Fraction(200)


@dataclass(frozen=True)
class Quotient:
    top: Polynomial
    below: dict[_Factor, int] = field(default_factory=dict)
    """Factors, each positive on the cell, with their powers."""

    @property
    def number(self) -> Fraction | None:
        return self.top.get(0, exact.ZERO) if not self.top or (not self.below and set(self.top) == {0}) else None

    def __neg__(self) -> "Quotient":
        return Quotient(scale(self.top, -1), self.below)


def _number(value: Fraction | int) -> Quotient:
    return Quotient(constant(value))


def _short(value: Fraction, direction: int) -> Fraction:
    """A rational of about 40 bits, on the given side of the value."""
    if exact.bits(value) <= 64:
        return value
    unit = Fraction(2) ** (value.numerator.bit_length() - value.denominator.bit_length() - 40)
    return direction * math.ceil(direction * value / unit) * unit


def _enclosed(operation: str, *arguments: Fraction) -> exact.Span:
    low, high = exact.apply(operation, *((argument, argument) for argument in arguments))
    return (low, high) if low == high else (_short(low, -1), _short(high, 1))


class Unsettled(Exception):
    """The formula may be undefined somewhere in the cell, as far as can be told without cutting it."""


class Expansion:
    """Expands formulas on a cell. `thresholds` gathers the affine functions whose signs were wanted and vary."""

    def __init__(self, formulas: Formulas, cell: Cell, denominator: int, clock: Clock) -> None:
        self.formulas, self.cell, self.denominator = formulas, cell, denominator
        self.box = Box(list(cell.widths), clock)
        self.thresholds: list[Form] = []

    def expand(self, root: int) -> Quotient:
        """Only the case of a piecewise that applies is expanded, as another may be undefined here."""
        known: dict[int, Quotient] = {}
        truths: dict[int, bool | None] = {}
        stack = [root]
        while stack:
            self.box.clock.tick()
            node = stack[-1]
            operation, arguments = self.formulas.nodes[node][0], self.formulas.arguments(node)
            if operation == "if":
                if arguments[0] not in known:
                    stack.append(arguments[0])
                    continue
                if node not in truths:
                    truths[node] = self._is_nonzero(known[arguments[0]])
                arguments = arguments[1:] if truths[node] is None else (arguments[1 if truths[node] else 2],)
            if missing := [argument for argument in arguments if argument not in known]:
                stack += missing
            elif stack.pop() not in known:
                try:
                    known[node] = self._step(node, [known[argument] for argument in arguments])
                except (exact.NoValue, TooHard) as error:
                    raise Unsettled from error
        return known[root]

    def _step(self, node: int, values: list[Quotient]) -> Quotient:
        operation = self.formulas.nodes[node][0]
        if operation == "number":
            return _number(self.formulas.nodes[node][1])
        if operation == "species":
            form = self.cell.counts[self.formulas.nodes[node][1]]
            keys = [*map(monomial, range(len(form) - 1)), 0]
            return Quotient({key: Fraction(w, self.denominator) for key, w in zip(keys, form, strict=True) if w})
        if operation == "if":
            return values[0] if len(values) == 1 else self._between(*values)
        numbers = [value.number for value in values if value.number is not None]
        if len(numbers) == len(values):
            return self._between(*map(_number, _enclosed(operation, *numbers)))
        if operation in ("lt", "le", "eq", "min", "max"):
            return self._threshold(operation, *values)
        if operation in ("ln", "log10"):
            return self._logarithm(operation, values[0])
        if operation == "floor":
            return self._floor(values[0])
        if operation == "exp":
            return self._exp(values[0])
        if operation == "pow":
            return self._power(*values)
        if operation in ("add", "sub"):
            return self._add(values[0], values[1] if operation == "add" else -values[1])
        if operation in ("mul", "div"):
            return self._multiply(values[0], values[1] if operation == "mul" else self._inverse(values[1]))
        raise Unsettled

    def _times_factors(self, top: Polynomial, factors: dict[_Factor, int]) -> Polynomial:
        for factor, power in factors.items():
            for _ in range(power):
                top = self.box.multiply(top, dict(factor))
        return top

    def _add(self, a: Quotient, b: Quotient) -> Quotient:
        if not (a.top and b.top):
            return a if a.top else b
        below = {factor: max(a.below.get(factor, 0), b.below.get(factor, 0)) for factor in a.below | b.below}
        tops = [self._times_factors(q.top, {f: n - q.below.get(f, 0) for f, n in below.items()}) for q in (a, b)]
        return Quotient(add(*tops), below)

    def _multiply(self, a: Quotient, b: Quotient) -> Quotient:
        below = {factor: a.below.get(factor, 0) + b.below.get(factor, 0) for factor in a.below | b.below}
        if sum(below.values()) > 256:
            raise TooHard
        return Quotient(self.box.multiply(a.top, b.top), below)

    def _inverse(self, a: Quotient) -> Quotient:
        if a.number:
            return _number(1 / a.number)
        for sign in (1, -1):
            if (self.box.least(scale(a.top, sign)) or 0) > 0:
                lead = sign * abs(a.top[max(a.top)])
                factor = frozenset(scale(a.top, 1 / lead).items())
                return Quotient(self._times_factors(constant(1 / lead), a.below), {factor: 1})
        self._note(a)
        raise Unsettled

    def _between(self, a: Quotient, b: Quotient) -> Quotient:
        gap = self._add(b, -a)
        return self._add(a, self._multiply(Quotient(self.box.new_variable(1)), gap)) if gap.top else a

    def _at_least(self, a: Quotient) -> Quotient:
        return self._add(a, Quotient(self.box.new_variable(None)))

    def _note(self, a: Quotient) -> None:
        keys = [*map(monomial, range(len(self.cell.widths))), 0]
        if set(a.top) <= set(keys) and set(a.top) - {0}:
            common = math.lcm(*(value.denominator for value in a.top.values()))
            self.thresholds.append(tuple(int(a.top.get(key, 0) * common) for key in keys))

    def _signs(self, a: Quotient) -> set[int]:
        """Every sign that it may take."""
        signs = {-1, 0, 1}
        for sign in (1, -1):
            least = self.box.least(scale(a.top, sign))
            if least is not None and least >= 0:
                signs -= {-sign, 0} if least else {-sign}
        return signs

    def _is_nonzero(self, a: Quotient) -> bool | None:
        signs = self._signs(a)
        if 0 in signs and len(signs) > 1:
            self._note(a)
            return None
        return 0 not in signs

    def _threshold(self, operation: str, a: Quotient, b: Quotient) -> Quotient:
        gap = self._add(b, -a)
        signs = self._signs(gap)
        if operation in ("min", "max"):
            if not {-1, 1} <= signs:
                return a if (-1 in signs) == (operation == "max") else b
        else:
            true = {"lt": {1}, "le": {0, 1}, "eq": {0}}[operation]
            if signs <= true or not signs & true:
                return _number(signs <= true)
            a, b = _number(0), _number(1)
        self._note(gap)
        return self._between(a, b)

    def _least(self, a: Quotient) -> Fraction | None:
        """A number m with top - m bottom >= 0, group by group."""
        if not a.below:
            return self.box.least(a.top)
        bottom = self._times_factors(constant(1), a.below)
        tops, lows, highs = (self.box.floors(p) for p in (a.top, bottom, scale(bottom, -1)))
        if min(lows.values()) < 0 or any(top < 0 and not lows.get(key) for key, top in tops.items()):
            return None
        return min(tops.get(k, exact.ZERO) / (lows[k] if tops.get(k, 0) < 0 else -highs[k]) for k in highs if highs[k])

    def _span(self, a: Quotient) -> tuple[Fraction | None, Fraction | None]:
        low, high = self._least(a), self._least(-a)
        return None if low is None else _short(low, -1), None if high is None else _short(-high, 1)

    def _floor(self, a: Quotient) -> Quotient:
        low, high = self._span(a)
        if low is not None and high is not None and math.floor(high) - math.floor(low) <= 1:
            return self._between(_number(math.floor(low)), _number(math.floor(high)))
        in_counts = max(a.top) < monomial(len(self.cell.widths))
        if in_counts and not a.below and all(value.denominator == 1 for value in a.top.values()):
            return a
        return self._between(self._add(a, _number(-1)), a)

    def _exp(self, a: Quotient) -> Quotient:
        low, high = self._span(a)
        vanishing = low is None or low < -_LARGEST_EXPONENT
        floor = _number(0 if low is None or vanishing else _enclosed("exp", min(low, _LARGEST_EXPONENT))[0])
        if high is None or high > _LARGEST_EXPONENT:
            return self._at_least(floor)
        return self._between(floor, _number(_enclosed("exp", max(high, -_LARGEST_EXPONENT))[1]))

    def _concave(self, a: Quotient, low: Fraction, at_low: exact.Span, slope: Fraction) -> Quotient:
        """An increasing, concave function of a >= low lies between its value at `low` and its tangent there."""
        rise = self._multiply(_number(_short(slope, 1)), self._add(a, _number(-low)))
        return self._between(_number(at_low[0]), self._add(_number(at_low[1]), rise))

    def _logarithm(self, operation: str, a: Quotient) -> Quotient:
        low, high = self._span(a)
        if low is None or low <= 0:
            self._note(a)
            raise Unsettled
        if high is None:
            return self._concave(a, low, _enclosed(operation, low), 1 / low)
        return self._between(_number(_enclosed(operation, low)[0]), _number(_enclosed(operation, high)[1]))

    def _power(self, a: Quotient, b: Quotient) -> Quotient:
        n = b.number
        if n is None:
            return self._exp(self._multiply(b, self._logarithm("ln", a)))
        if n < 0:
            return self._inverse(self._power(a, -b))
        result = _number(1)
        if n <= _LARGEST_EXPANDED:
            for _ in range(math.floor(n)):
                result = self._multiply(result, a)
            if not (n := n % 1):
                return result
        low, high = self._span(a)
        if low is None or low < 0:
            self._note(a)
            raise Unsettled
        at_low = _enclosed("pow", low, n)
        if high is not None:
            rest = self._between(_number(at_low[0]), _number(_enclosed("pow", high, n)[1]))
        elif n > 1:
            rest = self._at_least(self._multiply(_number(at_low[0] / low if low else 0), a))
        elif low:
            rest = self._concave(a, low, at_low, n * at_low[1] / low)
        else:
            rest = self._between(_number(0), self._add(a, _number(1)))
        return self._multiply(result, rest)
