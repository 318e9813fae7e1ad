"""Replaying on two cores: the authors and campaigns steps run in a process of their own."""

from foewatch.parallel.engine import ParallelEngine, can_run_in_parallel

__all__ = ["ParallelEngine", "can_run_in_parallel"]
