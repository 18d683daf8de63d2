"""The kind of study "fragility"."""
