"""Initial cost against expected life-cycle cost."""
