"""Propose fields from the audio alone: what plays, tempo, beats and key."""

RATE = 22_050
"""In Hz, of the audio that the built-in methods analyse."""

MODEL = "suggest"
"""The name under which suggestions are saved as predictions."""
