"""The kind of study "stochastic-ida"."""
