"""Decides whether tables may be written to a folder or a workbook, and what they replace there."""

import re
import zipfile
from collections.abc import Collection
from pathlib import Path

from feeder.tables.files.csv_files import read_csv
from feeder.tables.files.reading import SETTINGS_FILE, TEXT_TABLES, is_workbook
from feeder.tables.files.workbook import open_workbook
from feeder.tables.names import table_name
from feeder.tables.problems import InputError, name_some, refusal
from feeder.tables.saving.documents import is_page
from feeder.tables.saving.drafts import as_path, refusing_os_errors
from feeder.tables.saving.marks import ELSEWHERE, changed, fingerprint, read_mark
from feeder.tables.schema import SCHEMAS

ABOUT_FILE = "about.csv"
FINGERPRINT = "fingerprint"

# A folder may have a dot in its name, as in run-0.5. With one of these endings, a file was meant.
_FILE_SUFFIX = re.compile(
    r"\.(csv|tsv|txt|dat|xl[stam][xmb]?|od[stp]|numbers|jsonl?|ya?ml|toml|xml|parquet|feather|h5|hdf5|pkl|pickle|mat"
    r"|db|sqlite3?|[am]c?c?db|dbf|sql|pdf|docx?|rtf|pptx?|md|tex|xhtml|mhtml?|png|jpe?g|gif|bmp|tiff?|webp|svg|eps|dot"
    r"|geojson|gpkg|shp|gdb|km[lz]|gml|dxf|dwg|dss|zip|gz|tgz|bz2|xz|7z|rar|tar|py|ipynb)"
)
_WRITTEN_TOGETHER_S = 0.05


def check_destination(path: Path, result: str, names: Collection[str] = ()) -> None:
    """Refuse a place where the tables `names` of the command `result` would destroy or mix with something."""
    with refusing_os_errors(path := as_path(path)):
        if path.is_dir():
            _check_folder(path, result, names)
        elif is_page(path):
            remedy = "Name a folder or an .xlsx workbook; a page is made by `report`, or by `write_report` in Python"
            raise refusal("tables can't be saved as a page", remedy, file=str(path))
        elif _FILE_SUFFIX.fullmatch(suffix := path.suffix.strip().lower()) and not is_workbook(path):
            remedy = "Name a folder or an .xlsx workbook" + "; `--json` prints JSON" * (suffix == ".json")
            raise refusal(f"tables go to a folder or an .xlsx workbook, not to a {suffix} file", remedy, file=str(path))
        elif path.exists():
            _check_workbook(path, result)


def read_about(path: Path) -> list[tuple[str, str]]:
    """What a saved result says of itself, as items and values. Nothing, if none is there."""
    try:
        about = open_workbook(path)["about"]() if is_workbook(path) else read_csv(path / ABOUT_FILE)
    except (InputError, KeyError):
        return []
    return list(zip(*about.columns, strict=True)) if len(about.columns) == 2 else []


def earlier_files(folder: Path, result: str) -> set[str]:
    """The files that the same command wrote in the folder, if it did."""
    about = read_about(folder)
    if ("result", result) not in about:
        return set()
    tables = {name for item, name in about if item == "table" and re.fullmatch(r"\w+", name)}
    is_case = tables >= {"branches", "sources"} or any(str(value).startswith(SETTINGS_FILE) for _, value in about)
    return {ABOUT_FILE, *(f"{name}.csv" for name in tables), *[SETTINGS_FILE] * is_case}


def is_of_first_version(path: Path) -> bool:
    """Whether it holds a result with no fingerprints."""
    items = {item for item, _ in read_about(path)}
    return "result" in items and FINGERPRINT not in items


def _check_folder(folder: Path, result: str, names: Collection[str]) -> None:
    earlier = earlier_files(folder, result)
    at_stake = {SETTINGS_FILE, *(f"{name}.csv" for name in ("about", *names, *SCHEMAS))}
    if in_the_way := {file.name for file in folder.iterdir() if _read_as(file) in at_stake} - earlier:
        raise refusal(f"it already holds {', '.join(sorted(in_the_way))}", ELSEWHERE, file=str(folder))
    if not earlier:
        return
    there = {name for name in earlier if (folder / name).exists()}
    edited = _later_files(folder, there) if is_of_first_version(folder) else _changed_files(folder, there)
    if SETTINGS_FILE in earlier:  # to take a table out of a case is to edit it
        edited |= {name for name in earlier - there if Path(name).stem in SCHEMAS}
    if edited:
        raise changed(folder, name_some(sorted(edited)) if len(edited) == 1 else f"each of {name_some(sorted(edited))}")


def _read_as(file: Path) -> str:
    is_table = file.suffix.lower() in TEXT_TABLES and table_name(file.stem) in SCHEMAS
    return f"{table_name(file.stem)}.csv" if is_table else file.name.lower()


def _changed_files(folder: Path, names: set[str]) -> set[str]:
    if not read_mark((folder / ABOUT_FILE).read_bytes())[1]:
        return {ABOUT_FILE}
    written = {value for item, value in read_about(folder) if item == FINGERPRINT}
    return {
        name for name in names - {ABOUT_FILE} if f"{name} {fingerprint((folder / name).read_bytes())}" not in written
    }


def _later_files(folder: Path, names: set[str]) -> set[str]:
    """The first version wrote `about` last, so a table with a later date was saved by somebody else."""
    written_s = (folder / ABOUT_FILE).stat().st_mtime + _WRITTEN_TOGETHER_S
    return {name for name in names if (folder / name).stat().st_mtime > written_s}


def _check_workbook(path: Path, result: str) -> None:
    about = read_about(path) if is_workbook(path) else []
    if ("result", result) not in about:
        raise refusal("the file is there already", ELSEWHERE, file=str(path))
    ours = {"about", "settings", *(name for item, name in about if item == "table")}
    if in_the_way := set(open_workbook(path)) - ours:
        raise refusal(f"it already holds {', '.join(sorted(in_the_way))}", ELSEWHERE, file=str(path))
    if not (_was_never_saved(path) if is_of_first_version(path) else read_mark(path.read_bytes())[1]):
        raise changed(path)


def _was_never_saved(path: Path) -> bool:
    """A spreadsheet program gathers the text in one part, which we never do, and sets the date of the last change."""
    with zipfile.ZipFile(path) as archive:
        parts = archive.namelist()
        properties = archive.read("docProps/core.xml") if "docProps/core.xml" in parts else b""
    dates = re.findall(rb"<dcterms:(?:created|modified)[^>]*>([^<]*)", properties)
    return "xl/sharedStrings.xml" not in parts and len(dates) == 2 and dates[0] == dates[1]
