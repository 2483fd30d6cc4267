"""What is to be solved: systems, modes, plans and operating states."""
