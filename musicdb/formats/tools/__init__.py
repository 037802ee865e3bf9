"""Readers of the files of annotation tools and music players, one module a tool."""
