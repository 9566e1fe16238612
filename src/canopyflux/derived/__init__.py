"""Inputs that can be worked out from others. `catalog` lists the routes."""
