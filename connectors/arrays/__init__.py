"""Files of named arrays: MATLAB, HDF5, .npz and TDMS."""
