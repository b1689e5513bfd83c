"""A pool of mixtures, and what is fitted on it: the confidence, and the weights for speech."""
