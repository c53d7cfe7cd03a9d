from treewsv.cli import main

raise SystemExit(main())
