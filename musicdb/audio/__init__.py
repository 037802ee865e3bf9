"""Decode, shape and encode audio. Import the module you need: this one loads nothing."""
