"""What ``riskcore forecast`` gives for a file of many series."""
