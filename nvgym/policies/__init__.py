"""Our own policies: the forecasters, and the networks that `train` makes."""
