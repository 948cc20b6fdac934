"""Models and solutions as files: MPS, SMPS and HDF5."""
