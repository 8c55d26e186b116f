"""The search for a required D/U at given offsets, which `du` and `twin` share."""
