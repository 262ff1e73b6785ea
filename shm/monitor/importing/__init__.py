"""Loading logger files into a structure's readings."""

from shm.monitor.import_options import ImportOptions, import_options
from shm.monitor.importing.importer import import_files
from shm.monitor.importing.report import ColumnReport, FileReport, ImportReport

__all__ = ["ColumnReport", "FileReport", "ImportOptions", "ImportReport", "import_files", "import_options"]
