from rpscore.cli import main

main()
