"""Plans under limits on transfers, by Lagrangian decomposition of the written-out model into its feeders."""
