"""The kinds of study that assess a building as it stands."""
