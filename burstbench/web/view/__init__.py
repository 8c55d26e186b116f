"""The routes of `view`. They parse, check limits and call `viewer`."""
