"""Run a function of the user's over pieces, and store its fields as predictions."""
