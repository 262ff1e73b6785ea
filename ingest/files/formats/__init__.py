"""The formats of particular makers and programs, a module for each."""
