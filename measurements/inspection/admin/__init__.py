"""The pages of inspection. Each module registers its own as it is imported."""
