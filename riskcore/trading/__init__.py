"""The interfaces of trading rules and of tests for data snooping."""
