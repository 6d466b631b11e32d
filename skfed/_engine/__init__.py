"""Cycles, borders, tiles, threads and Dask: how any model is run.

The engine works on *planar* arrays, of shape ``(channels, *slices, *filtered)``:
channels first, then the axes along which nothing diffuses, then the filtered ones.
"""
