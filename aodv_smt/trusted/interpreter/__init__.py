"""The concrete meaning of a protocol: networks, scenarios, and properties evaluated on states."""
