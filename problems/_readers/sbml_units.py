"""Units. SBML converts none, so they change no number, but they can show that amounts are not counts."""

from collections.abc import Iterable
from typing import Any

import libsbml

from truncbench._contracts import InputError

from .sbml_index import Index

_COUNTS = ("", "item", "dimensionless")
_SIZES = ("volume", "area", "length")


def unit_notes(index: Index, counted: Iterable[str]) -> list[str]:
    """A warning if the species, or the reactions' extents, are measured in anything but single items."""
    model = index.model
    _refuse_conversions(index)
    definitions = {definition.getId(): definition for definition in model.getListOfUnitDefinitions()}
    default = "substance" if model.getLevel() == 2 else model.getSubstanceUnits()
    units = [*(index.species[key].getSubstanceUnits() or default for key in counted), model.getExtentUnits()]
    others = [words for unit in dict.fromkeys(units) if (words := _describe(unit, definitions))]
    if not others:
        return []
    return [
        f"The model measures amounts in {' and '.join(dict.fromkeys(others))}, not in items. Its numbers were read "
        "as counts of molecules, with no conversion."
    ]


def _describe(unit: str, definitions: dict[str, Any]) -> str:
    """Nothing for a count."""
    if unit not in definitions:
        return "" if unit in _COUNTS else "mole (level 2's default)" if unit == "substance" else unit
    words = []
    for part in definitions[unit].getListOfUnits():
        kind, power = libsbml.UnitKind_toString(part.getKind()), part.getExponentAsDouble()
        factor = float(f"1e{part.getScale()}") * part.getMultiplier()
        if kind not in _COUNTS or factor != 1 or (power != 1 and kind == "item"):
            words.append(("" if factor == 1 else f"{factor:g} ") + kind + ("" if power == 1 else f"^{power:g}"))
    return " ".join(words)


def _refuse_conversions(index: Index) -> None:
    """The first versions of level 2 had attributes that do ask for a conversion."""
    laws = {key: law for key, reaction in index.reactions.items() if (law := reaction.getKineticLaw()) is not None}
    units = {(law.getSubstanceUnits() or "substance", law.getTimeUnits() or "time"): key for key, law in laws.items()}
    if len(units) > 1:
        first, second, *_ = units.values()
        raise InputError(f"the kinetic laws of {first} and {second} have different units. Convert them to one.")
    for key, species in index.species.items():
        home, own = index.compartments.get(species.getCompartment()), species.getSpatialSizeUnits()
        if own and home is not None and own not in ((home.getUnits(),) if home.isSetUnits() else _SIZES):
            raise InputError(f"the spatialSizeUnits of {key} are not those of its compartment. Convert them.")
