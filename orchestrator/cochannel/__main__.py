from cochannel.cli.entry import start

start()
