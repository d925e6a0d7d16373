"""The method: arrays in, domains out. Nothing here opens a file or knows the command line."""
