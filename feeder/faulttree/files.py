"""Writes a tree in the form that the name of its file asks for."""

from pathlib import Path

from feeder.faulttree.drawing import DRAWING, svg_text
from feeder.faulttree.model import TreeLogic
from feeder.faulttree.openpsa.reading import is_openpsa
from feeder.faulttree.openpsa.writing import openpsa_text
from feeder.tables.problems import refusal
from feeder.tables.saving.documents import is_page, write_document
from feeder.tables.saving.writing import write_tables


def write_tree(path: Path, model: TreeLogic) -> None:
    if path.suffix.lower() == ".svg":
        write_document(path, svg_text(model), DRAWING)
    elif is_openpsa(path):
        write_document(path, openpsa_text(model))
    elif is_page(path) or path.suffix.lower() in (".png", ".jpg", ".jpeg", ".pdf", ".dot"):
        raise refusal("a tree can't be written in this form", "Name an .svg file for a drawing", file=str(path))
    else:
        write_tables(path, {name: table.frame() for name, table in model.tables.items() if len(table)}, model.settings)
