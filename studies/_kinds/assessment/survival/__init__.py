"""The kind of study "survival"."""
