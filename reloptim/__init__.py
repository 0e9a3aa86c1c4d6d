"""Best maintenance intervals, break-even costs and sensitivity for repairable systems.

The public interface is listed in `__init__.pyi`. Each name loads on first use, to keep start-up quick.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
