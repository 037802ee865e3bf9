from . import beat_histogram as beat_histogram
from . import cepstrum as cepstrum
from . import gaussian as gaussian
from . import gaussian_hierarchy as gaussian_hierarchy
from . import surface as surface
