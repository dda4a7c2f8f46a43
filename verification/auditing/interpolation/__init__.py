"""The steps `coefficients`, `evaluate` and `interpolate`: their problems, shrinking and limits."""
