"""Places along and across a dike, and what the measurements say about them."""
