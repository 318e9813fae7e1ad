"""The file transport: replaying a long log a step and a partition at a time, on several cores.

Only one small partition's records exist at once in each process, so they stay in the processor's
cache.
"""
