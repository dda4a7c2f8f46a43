"""The check of f(A) b, with its replays and causes."""
