"""What the estimation of several forecasters shares."""
