"""Readers of hazard curves, records and response spectra."""
