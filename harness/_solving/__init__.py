"""One model, one answer."""
