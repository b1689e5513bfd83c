"""Meetings whose turns are to be found."""
