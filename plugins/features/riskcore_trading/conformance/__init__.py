"""The conformance checks of the kinds of method that trade."""
