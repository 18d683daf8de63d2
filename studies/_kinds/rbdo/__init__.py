"""The kind of study "rbdo"."""
