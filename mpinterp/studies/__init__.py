"""Sweeps over functions, families and sizes: in parallel, resumable, and drawn."""
