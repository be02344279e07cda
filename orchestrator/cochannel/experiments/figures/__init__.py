"""A sweep's figures: what the file asks for, their points, and the files that show them."""
