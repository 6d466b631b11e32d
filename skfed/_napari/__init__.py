"""The napari plugin. It uses only skfed's public names.

`stack`, `recipe`, `script` and `jobs` know nothing of napari or Qt.
"""
