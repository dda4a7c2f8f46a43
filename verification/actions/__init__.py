"""What the check of f(A) b rests on: its problem, replays of good methods, allowances and causes."""
