"""What is answered: the estimate, its findings and warnings, and their tables."""
