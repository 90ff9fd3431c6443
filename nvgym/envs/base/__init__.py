"""What the Gymnasium envs of every model share: episodes, seeds, resets and attributes."""
