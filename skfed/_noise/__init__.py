"""What noise an image has, and how to diffuse it away.

`estimate` reads `patches`, cuts them into `blocks`, drops the `blank` ones, and fits to
the rest the `brightness` curve, the `spectrum` and the mixtures of the `channels`.
These make a `model`. `removal` replaces the `hot` pixels, and runs `diffusion` by the
`rule`.
"""
