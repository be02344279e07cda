"""The central agent: it learns the graph from the cells, plans for them, and judges them."""
