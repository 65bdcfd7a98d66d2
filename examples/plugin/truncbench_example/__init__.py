"""An example method and problem for truncbench."""
