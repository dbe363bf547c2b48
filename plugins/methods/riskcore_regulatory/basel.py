"""The figures of the Basel rules, in one place. Check them against your jurisdiction's text."""

from fractions import Fraction

DAYS = 250
LEVEL = 0.99
TAIL_PROBABILITY = 0.01

# A zone starts where the binomial CDF of the number of exceptions reaches this probability.
AMBER_FROM = 0.95
RED_FROM = 0.9999

# By the number of exceptions in 250 days at 99%. The last entry holds for any greater number.
BASEL_25_MULTIPLIERS = (3.00, 3.00, 3.00, 3.00, 3.00, 3.40, 3.50, 3.65, 3.75, 3.85, 4.00)
FRTB_MULTIPLIERS = (1.50, 1.50, 1.50, 1.50, 1.50, 1.70, 1.76, 1.83, 1.88, 1.92, 2.00)

# The most exceptions that a desk may have in 250 days, by tail probability.
DESK_LIMITS = {0.01: 12, 0.025: 30}

# P&L attribution. These are fractions because a sample can sit exactly on one: 30/250 is 0.12.
SPEARMAN_GREEN_ABOVE = Fraction("0.80")
SPEARMAN_RED_BELOW = Fraction("0.70")
KS_GREEN_BELOW = Fraction("0.09")
KS_RED_ABOVE = Fraction("0.12")

STATUS_OF_ZONE = {"green": "pass", "amber": "warning", "red": "reject"}
