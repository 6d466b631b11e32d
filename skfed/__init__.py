"""Fast Explicit Diffusion filters for scikit-image users."""

from . import steps
from ._matrix import diffusion_matrix
from ._solve import fed_solve

__version__ = "0.1.0"

__all__ = ["diffusion_matrix", "fed_solve", "steps"]
