"""Published systems, one folder each. A folder's ``recipes.py`` lists what it offers."""
