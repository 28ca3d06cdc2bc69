"""From text to a validated case: encodings, units, tables and the keys of every study."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
