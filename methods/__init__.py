"""The built-in methods. Select them by name; the public part of this package is `kernel`."""
