"""What people look at: plots, one file a figure, and the report."""
