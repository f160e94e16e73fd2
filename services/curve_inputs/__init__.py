"""Reading the files of a demand curve update: LBMPs, indices, fuel prices and the terms of the review."""
