"""Simulated meetings, with their diarisation."""
