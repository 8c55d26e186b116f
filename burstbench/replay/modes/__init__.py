"""The victim's modes, one module each. Nothing outside knows how a victim modulates or detects."""
