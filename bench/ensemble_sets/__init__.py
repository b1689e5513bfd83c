"""Played scores and close microphones, for docs/scores.md and docs/bleed.md."""
