"""What is estimated: z for draws of x. Internal."""
