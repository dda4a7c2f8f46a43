"""Kernels: balls in, balls out, the precision an argument. No policy."""
