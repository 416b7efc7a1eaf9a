from aodv_smt.cli.main import main

main()
