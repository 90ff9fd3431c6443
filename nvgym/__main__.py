from nvgym.cli import main

raise SystemExit(main())
