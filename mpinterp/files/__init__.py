"""Reading the dumps that people have, and writing tables that their codes can use."""
