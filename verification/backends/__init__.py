"""Whole implementations: all their results at once, two of them entry by entry, and formats side by side."""
