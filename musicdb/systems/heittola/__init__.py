"""Heittola (2003), "Automatic Classification of Music Signals": genres, instruments and drums."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
