"""From text to model: parse, apply overlays, check."""
