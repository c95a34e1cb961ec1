"""Alerts: which troubles are news, how they are worded, and how they reach a person.

A snapshot becomes `findings`. Each service's `ledger` says which of those are news to it, `wording`
makes a message of them, and `delivery` sends it. `record` keeps the ledgers across a restart.
"""
