"""What would an encouragement do? Implied interventions with an instrumental variable.

The names in `__all__` are the public interface. Everything else is private. They are listed in
`__init__.pyi` and imported at first use, so that `ivcore --help` need not load the statistics.
"""

import lazy_loader

from ivcore.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
