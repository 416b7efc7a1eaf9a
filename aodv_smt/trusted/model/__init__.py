"""The checked protocol: what the prover and the interpreter both read."""
