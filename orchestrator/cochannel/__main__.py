from cochannel.cli.main import main

main()
