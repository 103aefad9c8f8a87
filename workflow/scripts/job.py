"""Every rule runs this, and rpscore/jobs/ has the body of each.

The first argument is the folder of the rpscore that planned the job. The package is loaded from
there, and nothing else is, because a conda environment has the requirements but not rpscore.
"""

import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location

spec = spec_from_file_location("rpscore", f"{sys.argv.pop(1)}/__init__.py")
sys.modules["rpscore"] = module_from_spec(spec)
spec.loader.exec_module(sys.modules["rpscore"])
import_module("rpscore.jobs.entry").main()
