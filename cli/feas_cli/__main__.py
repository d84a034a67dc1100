from feas_cli.main import main

main(prog_name="feas")
