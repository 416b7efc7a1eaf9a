"""Put prover and interpreter together, and give their findings as plain data."""
