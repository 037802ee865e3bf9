"""Windows of audio with their targets, for a model that is trained elsewhere."""
