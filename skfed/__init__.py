"""Fast Explicit Diffusion filters for scikit-image users."""

from . import steps
from ._contrast import conductivity_map, estimate_contrast
from ._denoise import denoise_fed
from ._filters import fed_anisotropic, fed_homogeneous, fed_isotropic
from ._kernels import default_backend
from ._matrix import diffusion_matrix
from ._scale_space import fed_scale_space
from ._solve import fed_solve

__version__ = "0.1.0"

__all__ = [
    "conductivity_map",
    "default_backend",
    "denoise_fed",
    "diffusion_matrix",
    "estimate_contrast",
    "fed_anisotropic",
    "fed_homogeneous",
    "fed_isotropic",
    "fed_scale_space",
    "fed_solve",
    "steps",
]
