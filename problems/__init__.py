"""The built-in problems, which are selected by name, and reaction networks."""
