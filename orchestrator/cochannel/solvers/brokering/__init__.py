"""The two problems of Subramanian et al. (2007): most demand served, and least interference."""
