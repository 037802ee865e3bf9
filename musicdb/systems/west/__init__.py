"""West and Cox (2005), "Finding an optimal segmentation for audio genre classification".

Its onset detection functions are in ``musicdb.features.onsets``, for ``musicdb onsets`` too.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
