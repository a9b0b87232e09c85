"""Find abrupt level shifts in series that also drift.

`__init__.pyi` declares the public names. They load on first use, so that importing the package costs nothing.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
