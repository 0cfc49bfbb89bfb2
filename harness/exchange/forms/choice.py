"""The step that says how a file is laid out. To read a new form, add its reader here."""

from moeadiag.core.errors import InputError
from moeadiag.exchange.columns import Columns
from moeadiag.exchange.forms import bare, borg_wrapper, coco, framework, named, optuna, platypus
from moeadiag.exchange.forms.tabular import table_of
from moeadiag.exchange.layout import Layout
from moeadiag.exchange.sources import Source

_TEXT_FORMS = (platypus.read, borg_wrapper.read, coco.read, framework.read)


def lay_out(source: Source, columns: Columns) -> Layout:
    """The content decides, never the file's ending."""
    layout = _by_form(source, columns)
    if columns.runs and not layout.names.objectives:
        raise InputError(
            f"{source.path} is {layout.form}, with no names for --runs. Drop that flag."
        )
    return layout


def _by_form(source: Source, columns: Columns) -> Layout:
    for read in _TEXT_FORMS:
        if layout := read(source, columns):
            return layout
    if source.text.startswith("<?xml"):
        raise InputError(f"{source.path} is XML, which is not read. Save its table as CSV first.")
    table = table_of(source, columns)
    if table.names is None:
        return bare.read(table, source.text, columns)
    return optuna.read(table, columns) or named.read(table, columns)
