"""Small networks for the tests, written as text."""

import re

from truncbench import ReadOptions
from truncbench.problems import Network, Reaction


def _side(text):
    return {name: int(count or 1) for count, name in re.findall(r"(\d*)\s*([A-Za-z]\w*)", text)}


def network(text, initial=None, parameters=None, **options):
    """Reactions separated by `;`: `2 X -> Y @ 0.5` is mass action, and `X -> : min(X, 3)` has a formula."""
    reactions, species = [], {}
    for line in filter(str.strip, text.split(";")):
        left, right, kind, value = re.fullmatch(r"(.*?)->(.*?)([@:])(.*)", line.strip(), re.S).groups()
        reactions.append(Reaction(_side(left), _side(right), **{"k" if kind == "@" else "rate": value}))
        species |= dict.fromkeys([*_side(left), *_side(right)], 0)
    return Network(species | (initial or {}), reactions, parameters, options=ReadOptions(**options))


SEVEN = {
    "toggle": ("-> X : 20/(1+Y); -> Y : 20/(1+X); X -> @ 1; Y -> @ 1", {}),
    "hill-toggle": ("-> X : 30/(1+Y^10); -> Y : 30/(1+X^10); X -> @ 1; Y -> @ 1", {}),
    "schlogl": ("-> X : 0.12*X*(X-1) + 12.5; X -> : 0.00096*X*(X-1)*(X-2) + 2.95*X", {}),
    "two-stage": ("-> M @ 5; M -> @ 1; M -> M + P @ 10; P -> @ 0.1", {}),
    "telegraph": ("Off -> On @ 0.5; On -> Off @ 1.5; On -> On + M @ 40; M -> @ 1", {"Off": 1}),
    "dimerisation": ("-> P @ 10; P -> @ 1; 2 P -> D @ 0.2; D -> 2 P @ 1; D -> @ 0.1", {}),
    "cascade": ("-> A @ 5; A -> @ 1; A -> A + B @ 1; B -> @ 1; B -> B + C @ 1; C -> @ 1", {}),
}
