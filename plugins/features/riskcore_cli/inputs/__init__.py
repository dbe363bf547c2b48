"""Reading the returns that a command works on."""
