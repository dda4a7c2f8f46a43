"""Reading all that a file holds, in any layout, as named series of cells."""
