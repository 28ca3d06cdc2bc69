"""Motion of mechanisms, and the loads that follow from it."""
