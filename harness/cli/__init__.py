"""The `iabc` command line.

`app.py` starts the process, and lists the module that has each command. A command is a function:
Typer makes its parameters into options, and its docstring into the text of `--help`.

Each command imports the rest of iabc only when it is called. That keeps `iabc --help` quick, and
keeps the process of `iabc node` small.
"""
