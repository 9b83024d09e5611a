from typing import Annotated

import typer

from emulator.cli.console import console, print_json
from emulator.cli.options import JsonOption


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The one to print.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List the built-in scenarios, or print one to start from.

    Example: ringlab examples three-faults > mine.toml
    """
    from rich.table import Table

    from emulator.errors import BadInput
    from emulator.examples import example_names, example_text
    from nodes.units import suggestion

    names = example_names()
    if name is not None and name not in names:
        hint = suggestion(name, names) or " `ringlab examples` lists them."
        raise BadInput(f"there is no example {name!r}.{hint}")
    about = {each: example_text(each).splitlines()[0].removeprefix("# ") for each in names}
    if as_json and name:
        print_json({"format": 1, "name": name, "about": about[name], "toml": example_text(name)})
    elif as_json:
        print_json({"format": 1, "examples": [{"name": n, "about": about[n]} for n in names]})
    elif name:
        print(example_text(name), end="")
    else:
        table = Table.grid(padding=(0, 2))
        table.add_column(style="bold", no_wrap=True)
        for row in about.items():
            table.add_row(*row)
        console().print(table)
