"""What the fields of a label mean together: its kind, its tracks and curves, and whose they are.

Whole numbers are classes if they lie within a range of 20, or if at most 20 of them recur. Under a
name such as ``Class``, ``Code`` or ``Note`` they are only codes. Words among numbers are left out
if they are up to a fifth of the values, or a twentieth where the numbers are classes.

Of two copies of a track, the one that says more is shown. Signed fields are corrections to an
unsigned track if they are at most half as many as its own, and mostly lie where it has nothing: a
second annotator would mark many of the same events.
"""
