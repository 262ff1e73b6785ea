"""Probability distributions, each accurate far into both tails."""
