"""Files of timed labels, with a header or without."""
