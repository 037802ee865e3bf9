"""Fields, spans, the vocabulary of labels, and the genre and instrument taxonomies."""
