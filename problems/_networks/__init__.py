"""Reaction networks as problems."""
