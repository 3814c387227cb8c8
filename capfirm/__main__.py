import sys

from capfirm.cli import main

sys.exit(main())
