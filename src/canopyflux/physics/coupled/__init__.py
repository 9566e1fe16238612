"""The coupled canopy: light, stomata, turbulence and energy balance of one column."""
