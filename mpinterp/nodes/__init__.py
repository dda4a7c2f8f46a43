"""Node families, and the searches that put them in order."""
