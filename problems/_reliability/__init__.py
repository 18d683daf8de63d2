"""Design to a target failure probability."""
