"""The kind `design`."""
