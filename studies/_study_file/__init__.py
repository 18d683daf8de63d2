"""Reads a study file, and explains what is wrong with it."""
