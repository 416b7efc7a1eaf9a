import click
@click.command()
def replay(): pass
@click.command()
def conform(): pass
