"""Known algorithms for interpolation. To replay one is to run it on the user's data in the user's format."""
