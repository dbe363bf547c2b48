"""A validator's work: the register, periods, scenario vectors and monitoring."""
