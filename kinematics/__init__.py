"""Mechanisms: linkages, cams and their synthesis. Points of a plane are complex, x + iy in mm.

The exports are listed in `__init__.pyi` and load on first use, which keeps commands quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
