"""Draw results as text, Markdown, JUnit XML and HTML. Nothing here decides anything."""
