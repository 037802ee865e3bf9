"""What experiments store: splits, features, models, runs, agreements and listeners' answers."""
