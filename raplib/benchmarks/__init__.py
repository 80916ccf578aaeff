"""Published test problems, and the measurements of the benchmark notebook."""
