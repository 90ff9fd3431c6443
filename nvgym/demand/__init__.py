"""Where demand comes from: one file for each kind of process."""
