"""Give one label to many pieces, one after the other: the question, the queue and the answers.

The least certain pieces are those for which the model named nothing, and then its lowest
confidences. For a list, the value whose probability is nearest to a half counts. Pieces with no
prediction come last. The order by disagreement is that of ``agree``, at every level of a
hierarchy.
"""
