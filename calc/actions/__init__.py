"""What a corporate action is worth, whichever formula applies it."""
