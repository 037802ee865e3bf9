"""What can be learned: classification, tagging, activity over time, detection and onsets."""
