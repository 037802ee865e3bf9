"""Listening experiments: how well people tell classes apart (Heittola 2003, chapter 4)."""
