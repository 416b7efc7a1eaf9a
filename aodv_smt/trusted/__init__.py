"""What a verdict rests on: the language, the prover and the interpreter. A bug here can give a wrong verdict."""
