"""Planning algorithms, one module each, and the parts they share."""
