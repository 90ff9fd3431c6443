"""Training with Stable-Baselines3. Only this package needs PyTorch."""
