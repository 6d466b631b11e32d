"""Measurements of skfed beside its peers. Run ``python -m benchmarks --help``."""
