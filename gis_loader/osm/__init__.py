"""OpenStreetMap files, with their node ids, and layers that were exported from them."""
