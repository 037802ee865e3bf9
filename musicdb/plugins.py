"""What another package needs to add a file format, a feature set, a model or a metric.

It names each in one of the entry-point groups ``musicdb.formats``, ``musicdb.features``,
``musicdb.models`` and ``musicdb.metrics``. The manual's page on plug-ins has a whole example.
"""

from musicdb.errors import FormatError
from musicdb.features.functions import feature_set
from musicdb.formats.document import Document, Format, Record, Written
from musicdb.models.model import Model, classifier, regressor
from musicdb.tasks.metrics import Metric

__all__ = [
    "Document",
    "Format",
    "FormatError",
    "Metric",
    "Model",
    "Record",
    "Written",
    "classifier",
    "feature_set",
    "regressor",
]
