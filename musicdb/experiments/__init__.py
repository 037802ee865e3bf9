"""Evaluate, train and run models: protocols, uncertainty and stored runs."""
