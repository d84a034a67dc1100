"""The compiled loops, and the one driver that runs them."""
