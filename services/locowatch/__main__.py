from locowatch.cli.main import main

main()
