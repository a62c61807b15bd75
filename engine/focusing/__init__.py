"""From echoes to complex images on the terrain."""
