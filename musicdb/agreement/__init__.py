"""How far annotators agree: on classes, tags, ratings and timed labels."""
