"""Give one label to many pieces, one after the other: the question, the queue and the answers."""
