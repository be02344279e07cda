"""Point-to-point links, whose separations follow from their equipment."""
