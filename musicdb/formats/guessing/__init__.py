"""Propose the layout rule by which a file is read.

Only this package looks at a file's path and at the files around it. All that it finds goes into the
file's options, and a reader then follows those. An option that is there already is never changed.
"""
