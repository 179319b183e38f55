"""The schema of each source, with what they share in `access`. The code that reads them is `controller.sources`."""
