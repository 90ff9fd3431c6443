"""The Gymnasium envs of the supply networks, which have only the plain form."""
