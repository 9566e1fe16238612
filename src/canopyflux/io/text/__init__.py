"""Text tables: their bytes, layout, cells and times."""
