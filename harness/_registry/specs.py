"""`name[key=value,...]`."""

import re

from truncbench._contracts import InputError

_SPEC = re.compile(r"([^\[\]]+)(?:\[([^\[\]]*)\])?")


def parse_spec(spec: str) -> tuple[str, dict[str, str]]:
    """The name, and each parameter's value as text."""
    match = _SPEC.fullmatch(spec.strip())
    if match is None:
        raise InputError(f"Cannot read the spec {spec!r}. Write name or name[key=value,...].")
    values: dict[str, str] = {}
    for item in filter(str.strip, (match[2] or "").split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if not (key and equals and value):
            raise InputError(f"Cannot read {item.strip()!r} in the spec {spec!r}. Write key=value.")
        if key in values:
            raise InputError(f"The spec {spec!r} gives {key} twice.")
        values[key] = value
    return match[1].strip(), values
