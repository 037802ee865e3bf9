"""The description of a data set that comes with an export or a bundle, made from its data."""
