"""Theorem 1: can this graph tolerate f faults?"""
