"""`python -m condflex` is the `condflex` command."""

import sys

from condflex.cli import main

sys.exit(main())
