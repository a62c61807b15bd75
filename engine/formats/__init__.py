"""A module per file format: bytes to and from core types."""
