"""What a solve or a study found, as plain data, and its files."""
