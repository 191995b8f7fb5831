"""Terminal tables, pictures and the HTML page. Internal."""
