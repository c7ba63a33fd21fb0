from crisismort.cli import main

raise SystemExit(main())
