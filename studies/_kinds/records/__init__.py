"""The kind of study "records"."""
