"""The `mpinterp-verify` command."""
