from zgauge.cli.main import main

main()
