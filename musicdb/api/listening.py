"""Listening experiments."""

from musicdb.api.base import Base


class Listening(Base):
    pass
