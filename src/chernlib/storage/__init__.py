"""Result files, checkpoints and provenance."""
