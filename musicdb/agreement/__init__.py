"""How far annotators agree: on classes, tags, ratings and timed labels.

Over time, a second has the values that cover its middle, and any brief event that is nearest to
it. Ratings with over 101 different values get no kappa. Of the labels that mir_eval compares, only
``Tempo`` (interval) and ``Key`` (nominal) get an alpha.
"""
