"""The kind of study "life-cycle-cost"."""
