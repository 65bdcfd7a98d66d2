"""Readers of model files and matrices."""
