import sys

from safegap.sumo.cli import main

sys.exit(main())
