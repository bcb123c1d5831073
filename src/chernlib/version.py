"""The release. A build from git adds its commit to this in the package's metadata, and only there."""

__version__ = "0.2.0"
