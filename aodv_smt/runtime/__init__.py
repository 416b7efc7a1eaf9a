"""Run the model: the interpreter, scenarios, and the search for a run that breaks a property."""
