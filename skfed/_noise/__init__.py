"""What noise an image has, and how to diffuse it away.

`estimate` reads `patches`, cuts them into `blocks`, and fits to those the `brightness`
curve, the `channels`' components and the `spectrum` of each, which make a `model`.
`removal` replaces `hot` pixels, evens the variance out along the `curve`, and diffuses
each component by the `rule`.
"""
