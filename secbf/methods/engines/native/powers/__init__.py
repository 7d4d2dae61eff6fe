"""The baselines' search for powers along fixed directions."""
