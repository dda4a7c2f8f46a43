"""The audit of a whole code: its steps, how it is called and run, and what is found."""
