"""From files and options to a Problem: its model, its noise and what is asked."""
