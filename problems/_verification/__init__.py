"""The last word of the user's own structural model on a design."""
