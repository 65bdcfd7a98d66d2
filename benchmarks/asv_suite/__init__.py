"""What asv tracks over commits. It imports every module here."""
