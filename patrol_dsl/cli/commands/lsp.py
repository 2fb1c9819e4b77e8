"""patrolc lsp"""

import click


@click.command()
@click.option("--stdio", is_flag=True, hidden=True, expose_value=False)
def lsp() -> int:
    """Serve an editor, over standard input and output.

    \b
    Example:
      patrolc lsp
    """
    from patrol_dsl.editor.server import serve

    return serve()
