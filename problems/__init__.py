"""Design problems for `rbdo.optimize.minimize`, and benchmark limit states."""
