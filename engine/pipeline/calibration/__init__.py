"""What is done to the echoes and their geometry before any focusing, from what they show themselves."""
