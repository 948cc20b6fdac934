"""A long horizon, planned window by window."""
