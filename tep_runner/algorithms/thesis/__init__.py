"""What only the thesis's methods use."""
