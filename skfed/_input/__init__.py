"""Arguments, checked once and turned into a few small frozen objects."""
