from resopt.cli.main import main

main()
