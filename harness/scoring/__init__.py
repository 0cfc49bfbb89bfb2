"""From the stored runs to the evidence that the analysis draws on."""
