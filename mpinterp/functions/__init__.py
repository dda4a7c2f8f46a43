"""The functions to interpolate: formulas, SymPy expressions and callables."""
