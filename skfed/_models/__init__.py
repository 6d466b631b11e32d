"""What is solved: how each filter turns values into weights, and what it estimates.

Lengths are in units of the smallest spacing. A `density` is one over the spacing in
that unit, per filtered axis, and so at most 1.
"""
