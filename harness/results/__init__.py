"""From the stored runs to `Results`, and the evidence that the analysis draws on."""
