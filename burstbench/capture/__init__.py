"""Input and output: IQ files, SDRs, audio, analyser traces, marks and GPS positions."""
