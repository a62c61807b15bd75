"""From unwrapped phase to displacement."""
