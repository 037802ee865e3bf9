"""Propose fields from the audio alone: what plays, tempo, beats and key."""
