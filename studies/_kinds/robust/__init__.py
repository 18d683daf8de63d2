"""The kind of study "robust"."""
