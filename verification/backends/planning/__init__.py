"""Finding the inputs of each result, and so the checks that a backend needs."""
