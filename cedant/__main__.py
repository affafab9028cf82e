from cedant.cli import main

main()
