"""The loops over fibres, stations and samples, compiled by numba. Importing them takes a second, so it is put off."""
