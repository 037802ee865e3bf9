"""One module a file format: recognise it, read it, write it."""
