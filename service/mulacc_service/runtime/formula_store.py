"""Compiled formulas, kept as one file each so that they outlive a restart."""

import json
import re
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, cast

from mulacc.durability import disk
from mulacc.errors import InvalidRequest, TooLarge
from mulacc.formulas import compiler
from mulacc.formulas.compiled import CompiledFormula
from mulacc.formulas.formula import Formula
from mulacc.paper import catalogue
from mulacc.store import NotFound
from mulacc.store.privacy import FILE_MODE, FOLDER_MODE
from mulacc_service.refusals import excerpt
from mulacc_service.settings import setting_name

STORED_ID = re.compile(r"f-[0-9a-f]{1,64}")


class FormulaStore:
    """The built-in formulas and those of one folder. Its methods block, and are safe on any thread."""

    def __init__(self, folder: Path, limit: int) -> None:
        self._folder, self._limit = folder, limit
        self._compiling = threading.Lock()
        self._changing = threading.Lock()
        self._summaries: dict[str, dict[str, Any]] = {}
        self._name = lru_cache(maxsize=4096)(self._read_name)
        self._load = lru_cache(maxsize=256)(self._read)

    def stored_ids(self) -> list[str]:
        return sorted(path.stem for path in self._folder.glob("f-*.json"))

    def find(self, formula_id: str) -> CompiledFormula | None:
        if not STORED_ID.fullmatch(formula_id):
            return catalogue.built_in(formula_id)
        try:
            # A formula that was being loaded as it was deleted may be in the cache.
            return self._load(formula_id) if (self._folder / f"{formula_id}.json").exists() else None
        except FileNotFoundError:
            return None

    def get(self, formula_id: str, pointer: str = "") -> CompiledFormula:
        if formula := self.find(formula_id):
            return formula
        raise self._not_found(formula_id, pointer)

    def _not_found(self, formula_id: str, pointer: str = "") -> NotFound:
        advice = self.hint(formula_id) or "GET /formulas lists them"
        return NotFound(f"there is no formula {excerpt(formula_id)}; {advice}", pointer)

    def hint(self, name: str) -> str | None:
        """What to write in place of a stored formula's name, which others may share."""
        ids = [each for each in self.stored_ids() if self._name(each) == name]
        return f"that is a formula's name, so give its id, {' or '.join(ids[:5])}" if ids else None

    def _read_name(self, formula_id: str) -> str | None:
        with suppress(FileNotFoundError):
            return cast(str | None, json.loads((self._folder / f"{formula_id}.json").read_bytes())["name"])
        return None

    def summary(self, formula_id: str) -> dict[str, Any]:
        """Kept for every formula, since loading one proves it again."""
        if formula_id not in self._summaries:
            self._summaries[formula_id] = self.get(formula_id).summary()
        return self._summaries[formula_id]

    def add(self, formula: Formula) -> tuple[CompiledFormula, bool]:
        """The compiled formula, which is then on disk, and whether it is new."""
        if known := self.find(formula.id):
            return known, False
        with self._compiling:
            if known := self.find(formula.id):
                return known, False
            if len(self.stored_ids()) >= self._limit:
                raise TooLarge(
                    f"{self._limit} formulas are stored, the limit ({setting_name('max_formulas')}): "
                    "DELETE /formulas/{id} makes room"
                )
            compiled = compiler.optimise(formula)
            self._write(compiled)
            return compiled, True

    def delete(self, formula_id: str) -> None:
        """A product that has been planned with it goes on."""
        if catalogue.built_in(formula_id):
            raise InvalidRequest(f"{formula_id} is built in, and only a stored formula can be deleted")
        path = self._folder / f"{formula_id}.json"
        with self._changing:
            if not STORED_ID.fullmatch(formula_id) or not path.exists():
                raise self._not_found(formula_id)
            disk.remove(path)
            self._load.cache_clear()
            self._name.cache_clear()
            self._summaries.pop(formula_id, None)
            disk.sync(self._folder)

    def files(self) -> Iterator[tuple[str, bytes]]:
        """Each stored formula, with its path in the data directory."""
        with self._changing:
            for path in (self._folder / f"{each}.json" for each in self.stored_ids()):
                yield f"{self._folder.name}/{path.name}", path.read_bytes()

    def _write(self, compiled: CompiledFormula) -> None:
        draft = self._folder / "draft"
        self._folder.mkdir(FOLDER_MODE, exist_ok=True)
        draft.touch(FILE_MODE)
        draft.write_text(compiled.dumps(), encoding="utf-8")
        disk.sync(draft)
        draft.replace(self._folder / f"{compiled.id}.json")
        disk.sync(self._folder)
        disk.sync(self._folder.parent)

    def _read(self, formula_id: str) -> CompiledFormula:
        return CompiledFormula.loads((self._folder / f"{formula_id}.json").read_text(encoding="utf-8"))
