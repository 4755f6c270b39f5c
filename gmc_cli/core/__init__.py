"""Operators, solvers and penalties: arrays in, a typed result out."""
