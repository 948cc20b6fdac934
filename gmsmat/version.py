"""The release of gmsmat."""

VERSION = "0.1.0"
