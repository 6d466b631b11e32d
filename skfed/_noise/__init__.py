"""What noise an image has, and how to diffuse it away.

`findings` reads `patches`, takes out their `impulses`, and asks for an `estimate`. That
cuts them into `blocks`, and finds in these the `zones` with `grain`, the strength at
each `brightness`, and the mixtures of the `channels`. These make a `model`, and
`doubts` warns if it is uncertain.

`repair` then mends single pixels: `impulses`, `hot` ones, and the `weak` ones of a map.
`removal` runs `diffusion` by the `rule`, and corrects it by `local` measures.
"""
