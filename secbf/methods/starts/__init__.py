"""Where a path begins: recipes, the feasibility search, the SNR ladder and further starts."""
