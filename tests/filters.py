"""The filters that every general test runs over."""

from functools import partial

import pytest

import skfed

#: For tests whose images may leave `denoise_fed` in doubt, which has tests of its own.
MAY_DOUBT = pytest.mark.filterwarnings("ignore:.*Pass noise, as a number:UserWarning")
FILTERS = {
    "homogeneous": skfed.fed_homogeneous,
    "isotropic": skfed.fed_isotropic,
    "edges": skfed.fed_anisotropic,
    "coherence": partial(skfed.fed_anisotropic, enhance="coherence"),
    "curvature": skfed.fed_curvature,
    "denoise": skfed.denoise_fed,
}
HELPERS = {
    "contrast": skfed.estimate_contrast,
    "map": skfed.conductivity_map,
    "scale space": partial(skfed.fed_scale_space, sigmas=[1, 2]),
}
#: With parameters that do not depend on the image, so that it can be padded or cut.
FIXED = {
    "homogeneous": partial(skfed.fed_homogeneous, sigma=3),
    "isotropic": partial(skfed.fed_isotropic, contrast=0.03),
    "edges": partial(skfed.fed_anisotropic, contrast=0.03),
    "coherence": partial(FILTERS["coherence"], contrast=0.01, tensor_sigma=1.5),
    "curvature": partial(skfed.fed_curvature, contrast=0.1),
    "denoise": partial(skfed.denoise_fed, noise=0.2),
}


def conserves(function):
    """Tell whether a filter, in a `partial`, keeps the mean and lowers the 2-norm."""
    return function.func is not skfed.fed_curvature
