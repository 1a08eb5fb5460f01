"""What every layer may use: errors, warnings, limits, progress, safe files and the word lists."""
