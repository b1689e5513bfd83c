"""Talkers in simulated rooms."""
