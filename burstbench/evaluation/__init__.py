"""The procedures: one folder for each question that a user asks."""
