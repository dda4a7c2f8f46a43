"""Running a user's code: a Python function here or in a child, Octave, R, or a program."""
