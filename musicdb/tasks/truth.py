"""Another name for ``ReferenceAnnotations``."""

from musicdb.tasks.reference import ReferenceAnnotations


class Truth(ReferenceAnnotations):
    is_guessed = ReferenceAnnotations.is_accepted_prediction
