"""musicdb's own instrument tagger, which learns from recordings of single notes."""
