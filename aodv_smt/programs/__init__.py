"""Run scenarios on real programs, and compare those with a model. No verdict rests on anything here."""
