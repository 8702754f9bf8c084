"""The causal analysis: chunks in, typed results out, with no I/O."""
