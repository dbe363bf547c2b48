"""Whether the best of many rules beats the benchmark by more than luck."""
