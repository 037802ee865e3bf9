"""Readers of what annotation tools, music players and `query` export, one module a tool."""
