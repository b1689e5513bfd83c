"""The five papers' experiments and the ranking of the methods, run through the command."""
