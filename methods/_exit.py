"""The exit approximation (Seneta; Infanger and Glynn, section 6)."""

from truncbench._contracts import Estimate, Method, Truncation

from ._classes import classes_of, estimate, law_by_class, normalised


class Exit(Method):
    """Where time is spent from the anchor until the chain first leaves: nu_z. It has no bound."""

    name = "exit"

    def distribution(self, truncation: Truncation) -> Estimate:
        laws = law_by_class(
            truncation, classes_of(truncation), lambda part, rows: normalised(part.anchored(rows).occupation)
        )
        return estimate(truncation, laws)
