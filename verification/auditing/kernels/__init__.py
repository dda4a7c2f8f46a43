"""The step `action`: problems for kernels of f(A) b, by class of matrix."""
