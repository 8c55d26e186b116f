"""One module for each kind of victim. Nothing outside knows how a victim modulates or detects."""
