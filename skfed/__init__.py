"""Fast Explicit Diffusion filters for scikit-image users."""

from . import steps

__version__ = "0.1.0"

__all__ = ["steps"]
