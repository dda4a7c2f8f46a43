"""Finding how a function wants to be called, and writing that call in its language."""
