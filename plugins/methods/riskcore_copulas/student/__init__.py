"""Student's t copula, with its likelihood and quantiles."""

from riskcore_copulas.student.family import Student

__all__ = ["Student"]
