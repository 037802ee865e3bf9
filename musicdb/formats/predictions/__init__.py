"""A model's output: any of our formats, and tables of classes with their probabilities."""
