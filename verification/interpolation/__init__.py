"""The checks of nodes, coefficients, values and error norms, with their replays and causes."""
