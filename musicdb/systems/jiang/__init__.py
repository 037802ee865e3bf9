"""Jiang's thesis (2009) on recognising instruments by cascades of classifiers."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
