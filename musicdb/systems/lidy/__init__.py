"""Lidy and Rauber (2005): rhythm patterns, spectrum descriptors and psycho-acoustic steps."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
