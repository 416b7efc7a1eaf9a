"""From model to conditions, and from conditions to a proof or a counterexample to induction."""
