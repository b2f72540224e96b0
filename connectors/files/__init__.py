"""Result, sample and event files, and the binary table formats."""
