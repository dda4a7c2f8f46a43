"""Saying what each series of numbers is, and to which case it belongs. `labeller.py` has the rule."""
