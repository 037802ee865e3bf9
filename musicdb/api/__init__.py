"""The Python API: ``Collection``, made of one class of methods for each subject."""
