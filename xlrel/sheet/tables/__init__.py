"""What people type: variables, headings, numbers as text, correlation and options."""
