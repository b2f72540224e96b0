from ordstream.cli import main

main(prog_name="ordstream")
