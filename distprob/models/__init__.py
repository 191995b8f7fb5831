"""From tables to equations: terms and records. Internal."""
