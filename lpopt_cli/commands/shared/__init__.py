"""What the commands share: options, messages, and the files that results go to."""
