"""Maps of the canopy, brought to the grid and the times of the weather."""
