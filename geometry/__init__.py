"""Parametric parts, parts from files, and their meshes, in mm and degrees.

The exports are listed in `__init__.pyi` and load on first use, which keeps commands quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
