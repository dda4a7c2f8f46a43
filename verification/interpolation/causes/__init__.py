"""Why a check failed. A cause is named only if a model of it reproduces the user's errors."""
