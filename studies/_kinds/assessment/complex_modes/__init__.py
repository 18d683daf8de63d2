"""The kind of study "complex-modes"."""
