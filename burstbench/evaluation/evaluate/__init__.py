"""The main job: the other questions about each recording, and the answer in metres."""
