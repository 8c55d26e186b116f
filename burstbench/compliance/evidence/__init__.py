"""Emission levels measured from each kind of input: IQ recording, survey or analyser trace."""
