"""What noise an image has, and how to diffuse it away.

`estimate` reads `patches`, cuts them into `blocks`, and fits to those the `brightness`
curve, the `spectrum` and the mixtures of the `channels`, which make a `model`.
`removal` replaces the `hot` pixels, and diffuses the rest by the `rule`.
"""
