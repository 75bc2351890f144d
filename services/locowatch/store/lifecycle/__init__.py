"""What becomes of a spell once it is found: the alarm that people handle."""
