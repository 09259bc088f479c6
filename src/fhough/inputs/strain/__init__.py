"""Strain in time: HDF5, frames and text."""
