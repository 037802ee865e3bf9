"""Regression: a number for each piece, or a curve over its time.

The folds are stratified by up to five ranges of the number. A prediction with no unit is taken to
be in that of the target. A curve of over 1,000 steps is compared at 1,000 evenly spaced times.
Where the same named people have rated every piece, a habit of rating high or low does not count as
error in the ceiling.
"""
