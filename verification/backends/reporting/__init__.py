"""The report on whole backends."""
