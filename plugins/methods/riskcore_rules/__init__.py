"""Trading rules, and tests for data snooping."""
