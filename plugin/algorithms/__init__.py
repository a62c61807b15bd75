"""A module per Processing algorithm. Each is a thin face on a command of the engine."""
