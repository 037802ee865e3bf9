"""Write a collection out: audio excerpts, and annotations for other tools."""
