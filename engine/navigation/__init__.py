"""From raw inertial and GNSS logs to a smooth path for each take."""
