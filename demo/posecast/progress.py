"""How long jobs report on themselves."""

from collections.abc import Callable

# Called with the share done and a few words. Raising from it cancels the job.
Progress = Callable[[float, str], None]
