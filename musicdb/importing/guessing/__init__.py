"""Propose what a layout leaves unsaid: how files are read, their units, and their joins.

Nothing here reads a file into the plan or joins a piece. ``--no-guess`` leaves it all out.
"""
