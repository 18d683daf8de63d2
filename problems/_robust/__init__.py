"""Design under limits on the statistics of the response."""
