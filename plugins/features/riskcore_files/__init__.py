"""Files in, and the files that can be read back."""
