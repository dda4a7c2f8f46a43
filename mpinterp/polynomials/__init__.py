"""The interpolant and what is computed from it: here lies the policy that the engines lack."""
