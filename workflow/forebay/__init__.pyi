from forebay.api import *  # noqa: F403
from forebay.api import __all__ as __all__
