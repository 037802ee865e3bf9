"""Tagging: several labels a piece, their number unknown, such as the instruments that play."""
