"""What rules earn on an asset or a portfolio."""
