"""Change annotations, resolve conflicts, write them back, and take changes back."""
