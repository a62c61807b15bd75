"""From a stack of images to unwrapped phase."""
