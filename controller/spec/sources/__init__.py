"""The schema of each source, with what they share in `server`. The code that reads them is `controller.sources`."""
