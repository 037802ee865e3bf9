"""Where callers meet musicdb: checked arguments, named methods, registries and data frames."""
