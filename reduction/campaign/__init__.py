"""Work on more than one finished traverse: batches, comparisons, maps, forecasts and runs under way."""
