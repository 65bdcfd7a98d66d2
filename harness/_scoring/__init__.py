"""References, scores and the audit of bounds."""
