"""Graph colouring in plain Python, light enough for a cell. The central solvers use it too."""
