"""The kind of study "reliability"."""
