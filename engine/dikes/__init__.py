"""Places along and across a dike."""
