"""Portfolios, copula selection and copula studies."""
