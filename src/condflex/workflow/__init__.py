"""Which files a run needs, when they are stale, and what the terminal shows.

Start reading at the Snakefile, then invocation.py and plan.py. job.py is the side of the scripts.

`SNAKEFILE` is the installed workflow, for the `module` statement of another; see docs/extending.md.
"""

from condflex.paths import workflow_root

SNAKEFILE = str(workflow_root() / "Snakefile")
