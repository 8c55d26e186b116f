"""A listening panel: its clips, its ratings, and a mapping fitted to them."""
