"""Wind scenarios: sampling many, and reducing them to a few."""
