"""The energy balance of soil and canopy, from a measured surface temperature."""
