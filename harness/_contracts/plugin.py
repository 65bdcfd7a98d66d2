"""What problems and methods share: a name, parameters and a spec."""

import inspect
import math
import numbers
from typing import Any

from .errors import InputError

_KINDS = {kind.__name__: kind for kind in (bool, int, float, str)}
_WORDS = {bool: "true or false", int: "a whole number", float: "a finite number", str: "text"}


def format_value(value: object) -> str:
    """A parameter's value as it stands in a spec."""
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _convert(value: Any, kind: type) -> Any:
    if kind is str:
        return str(value)
    if kind is bool:
        return {"true": True, "1": True, "false": False, "0": False}[str(value).lower()]
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real) or not math.isfinite(float(value)):
        raise ValueError(value)
    if kind is float:
        return float(value)
    if not float(value).is_integer():
        raise ValueError(value)
    return int(str(value)) if str(value).lstrip("+-").isdigit() else int(float(value))


def _declared(plugin: type) -> dict[str, type]:
    """Each parameter's type: the public class attributes annotated as bool, int, float or str, with a default."""
    found: dict[str, type] = {}
    reserved = set()
    for base in reversed(plugin.__mro__):
        for key, annotation in inspect.get_annotations(base).items():
            kind = _KINDS.get(getattr(annotation, "__name__", str(annotation)))
            if base.__module__.startswith(__package__):
                reserved.add(key)
            elif kind and key in vars(base) and key not in reserved and not key.startswith("_"):
                found[key] = kind
    return found


class Plugin:
    """A named, parametrised plugin. `birth: float = 20.0` in the class body declares a parameter."""

    name: str = ""
    _given: tuple[str, ...] = ()

    def __init__(self, /, **values: Any) -> None:
        declared = _declared(type(self))
        for key, value in values.items():
            if key not in declared:
                known = f"Its parameters are {', '.join(declared)}." if declared else "It takes none."
                raise InputError(f"{self._title} has no parameter {key!r}. {known}")
            try:
                setattr(self, key, _convert(value, declared[key]))
            except (KeyError, ValueError, OverflowError):
                raise InputError(f"{self._title}: {key} must be {_WORDS[declared[key]]}, not {value!r}.") from None
        self._given = tuple(key for key in declared if key in values)
        self.validate()

    def validate(self) -> None:
        """Raise `InputError` if a parameter is out of range."""

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Each parameter's default."""
        return {key: getattr(cls, key) for key in _declared(cls)}

    @property
    def parameters(self) -> dict[str, Any]:
        """Each parameter's value."""
        return {key: getattr(self, key) for key in _declared(type(self))}

    @property
    def _title(self) -> str:
        return self.name or type(self).__name__

    @property
    def spec(self) -> str:
        """`name[key=value,...]`, with the parameters that were given or differ from their defaults."""
        shown = ",".join(
            f"{key}={format_value(value)}"
            for key, value in self.parameters.items()
            if key in self._given or value != getattr(type(self), key)
        )
        return f"{self._title}[{shown}]" if shown else self._title

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.spec}>"
