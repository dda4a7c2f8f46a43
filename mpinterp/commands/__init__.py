"""The `mpinterp` command."""
