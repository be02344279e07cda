"""The two problems of Subramanian et al.: the most demand served, and the least interference."""
