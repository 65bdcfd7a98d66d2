"""Benchmarks: an asv suite, a pytest-benchmark suite, and the speed targets."""
