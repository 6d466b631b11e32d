"""The compiled back end: `skfed._backends.tiled`, with machine code in place of NumPy.

`fusion` merges small stages, and `kernels` turns each into a loop over vectors. A wide
image `streams` through them line by line, as the `schedule` says and the `conveyor`
does. Other images run in blocks, whose actions a `tape` plays. All machine code is
written with `code`, and compiled by `jit`, behind a `shield` against Ctrl-C.
"""
