"""The kind of study "telm"."""
