from . import pairwise_svm as pairwise_svm
from . import rhythm_patterns as rhythm_patterns
from . import spectrum_descriptor as spectrum_descriptor
