"""Finding methods, problems and readers by name."""

from .catalogue import available, load_plugin_file, names, plugin_files, register, try_plugin_file
from .loading import is_file_spec, load_method, load_problem
from .specs import parse_spec

__all__ = [
    "available",
    "is_file_spec",
    "load_method",
    "load_plugin_file",
    "load_problem",
    "names",
    "parse_spec",
    "plugin_files",
    "register",
    "try_plugin_file",
]
