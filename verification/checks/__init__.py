"""The checks: each compares a code's numbers with the truth, under an allowance of its own."""
