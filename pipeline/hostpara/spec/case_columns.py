"""From a raw table to `Cases`: first the columns that choose a model, and then all the others."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hostpara.keywords import folded, keyword, suggestion
from hostpara.spec.cases import Cases, Column, case_axis
from hostpara.spec.headers import named_within, nearly_named, parameter_named
from hostpara.spec.listing import CASE
from hostpara.spec.model_table import KEYS, MAX_MODELS, TERM_MEANINGS, Chosen, ModelTable
from hostpara.spec.names import Refusal, shown, with_keywords
from hostpara.spec.parameters import names_in_formulas
from hostpara.spec.tables import SOURCE_KEYS, read_table
from hostpara.spec.values import Value
from hostpara_kernels.models import lotka_volterra, terms
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.parameter import Parameter

_KEY = ("cases",)


def likely_headers(*tables: Mapping[str, Any]) -> set[str]:
    """The built-in parameters and every name in these tables, before any model is built."""
    typed = re.findall(r"[^\W\d]\w*", " ".join(str(x) for t in tables for x in _texts(t)))
    return {
        *terms.PARAMETERS,
        *lotka_volterra.PARAMETERS,
        *typed,
        *(f"{x}0" for x in (*typed, "H", "P")),
    }


def _texts(table: Mapping[str, Any]) -> Iterator[str]:
    for word, value in table.items():
        yield word
        if isinstance(value, Mapping):
            yield from _texts(value)
        elif isinstance(value, str):
            yield value


class CaseReader:
    """`words` are the names that a header row is likely to hold."""

    def __init__(self, given: Mapping[str, Any], folder: Path, words: Collection[str]) -> None:
        if "digest" in given:
            raise Refusal(
                _KEY,
                "this table is too long for `spec` to hold; to repeat the sweep, pass its dataset "
                "or its store in place of a sweep file",
            )
        hints = dict.fromkeys(words, "Write the columns under `rows`, or name a `file`")
        options = with_keywords(given, [*SOURCE_KEYS, "label", "notes"], _KEY, hints)
        label, notes = options.pop("label", None), options.pop("notes", [])
        expected = {folded(word) for word in (*words, *TERM_MEANINGS, str(label or CASE))}
        self._table = read_table(options, folder, lambda header: folded(header) in expected)
        self._label = self._header(label, "label") if label else self._own_label(options)
        listed = notes if isinstance(notes, list | tuple) else [notes]
        self._notes = {self._header(word, "notes") for word in listed}
        self._model_keys: dict[str, str] = {}
        self._labels: dict[str, NDArray[Any]] = {}
        self._models: list[tuple[str, ...]] = [()]
        self._model_numbers = np.zeros(self._table.size, np.intp)

    def _header(self, word: Any, key: str) -> str:
        headers = self._table.headers
        if (header := word if word in headers else keyword(str(word), headers)) is None:
            advice = suggestion(str(word), headers, "columns")
            raise Refusal((*_KEY, key), f"there is no column {shown(word)}. {advice}")
        return str(header)

    def has_column(self, name: str) -> bool:
        """One that sets the parameter of this name, if there is such a parameter."""
        return any(parameter_named(x, [name]) for x in self._table.headers if x not in self._notes)

    def _own_label(self, options: Mapping[str, Any]) -> str | None:
        """A column called `case`, or else a DataFrame's index of names."""
        index = getattr(options.get("rows"), "index", None)
        has_names = getattr(index, "inferred_type", None) == "string"
        return keyword(CASE, self._table.headers) or (self._table.headers[0] if has_names else None)

    def _refusal(self, header: str, problem: str, row: int | None = None) -> Refusal:
        return Refusal(_KEY, f"{self._table.place(header, row)}: {problem}")

    def read_models(self, keys: Collection[str], standard: Callable[[str, str], str]) -> Chosen:
        """Which of `keys` are columns. `standard` spells a label of a key in the usual way."""
        for header in self._table.headers:
            if header in self._notes or (key := keyword(header, keys)) is None:
                continue
            if key in self._labels:
                raise self._refusal(header, f"{key} is given twice; remove one")
            labels, codes = self._read_labels(header, partial(standard, key))
            self._model_keys[header], self._labels[key] = key, np.array(labels, object)[codes]
            pairs = self._model_numbers * len(labels) + codes
            found, self._model_numbers = np.unique(pairs, return_inverse=True)
            parts = (divmod(pair, len(labels)) for pair in found.tolist())
            self._models = [(*self._models[model], labels[code]) for model, code in parts]
        return Chosen(tuple(self._labels), tuple(self._models))

    def _read_labels(
        self, header: str, standard: Callable[[str], str]
    ) -> tuple[list[str], NDArray[np.intp]]:
        """The labels that a column holds, and which of them each row has."""
        texts = self._table.texts(header).tolist()
        labels: dict[str, int] = {}
        code_of = {}
        for word in dict.fromkeys(texts):
            try:
                if not word:
                    raise Refusal((), "the value is missing; fill it in, or drop the row")
                code_of[word] = labels.setdefault(standard(word), len(labels))
            except Refusal as refusal:
                advice = f'{refusal}. If the column is only a note, add notes = ["{header}"]'
                raise self._refusal(header, advice, texts.index(word)) from None
            if len(labels) > MAX_MODELS:
                raise self._refusal(header, f"there are more than {MAX_MODELS} models; use fewer")
        return list(labels), np.fromiter(map(code_of.__getitem__, texts), np.intp, len(texts))

    def read_cases(
        self,
        stated: Mapping[str, Value],
        known: Mapping[str, Parameter],
        needed: Collection[str],
        read: ModelTable,
        models: Collection[Model],
    ) -> Cases:
        """`stated` is `[parameters]`. Of the `known` parameters, the analyses read the `needed`."""
        helpers = names_in_formulas(stated, known)
        parameters = {name: Parameter(name, name) for name in helpers} | dict(known)
        table, names = self._table, self._parameter_names(parameters, stated)
        unset = [name for name in (*parameters, *read.terms) if name not in names.values()]
        lacking = [x for x in (*needed, *helpers) if x in unset and x not in stated]
        wanted = [name for name in lacking if parameters[name].default is None]
        hints = {name: hint for name, hint in read.hints(models).items() if name not in KEYS}
        for header in table.headers:
            if header not in (*names, *self._notes, self._label):
                self._check_is_a_note(header, unset, lacking, wanted, hints)
        if not names:
            raise Refusal(
                _KEY,
                f"no column names a parameter: the headers are {', '.join(table.headers)}, and "
                f"the parameters {', '.join(parameters)}; rename the columns",
            )
        axis = case_axis(self._label_texts(names), table.size)
        columns = []
        for header in table.headers:
            name = names.get(header, header)
            if header in self._model_keys:
                column = Column(name, name, "model", self._labels[name], TERM_MEANINGS[name])
            elif header in names:
                values, own = table.numbers(header) + 0.0, parameters[name]
                column = Column(name, name, "parameter", values, own.meaning, own.units)
            elif header == self._label:
                texts = axis.values if header == CASE else table.texts(header)
                column = Column(header, header, "label", texts, header)
            else:
                column = Column(header, header, "note", table.values(header), header)
            columns.append(column)
        return Cases(
            columns=tuple(columns),
            label=names.get(self._label, self._label) if self._label else None,
            notes=tuple(header for header in table.headers if header in self._notes),
            models=tuple(self._models),
            model_numbers=self._model_numbers,
            axis=axis,
            source=table,
            headers_as_typed={names.get(header, header): header for header in table.headers},
        )

    def _parameter_names(
        self, parameters: Collection[str], stated: Collection[str]
    ) -> dict[str, str]:
        """What each header sets, of those that set anything."""
        names = dict(self._model_keys)
        for header in self._table.headers:
            if header not in (*self._notes, *names) and (x := parameter_named(header, parameters)):
                if x in names.values():
                    raise self._refusal(header, f"{x} is given twice; remove one")
                if x in stated:
                    raise self._refusal(header, f"{x} is under [parameters] too; remove one")
                names[header] = x
        return names

    def _check_is_a_note(
        self,
        header: str,
        unset: list[str],
        lacking: Collection[str],
        wanted: Collection[str],
        hints: Mapping[str, str],
    ) -> None:
        """No column sets the `unset`, nothing sets the `lacking`, and no default the `wanted`."""
        otherwise = f'If it is only a note, add notes = ["{header}"] under [cases]'
        if name := parameter_named(header, hints):
            raise self._refusal(header, f"this sets nothing here. {hints[name]}. {otherwise}")
        name = named_within(header, lacking)
        if not (name and self._table.values(header).dtype.kind == "f"):
            name = nearly_named(header, unset, wanted)
        if name:
            raise self._refusal(
                header, f"{shown(header)} nearly names {name}; write exactly {name}. {otherwise}"
            )

    def _label_texts(self, names: Collection[str]) -> NDArray[Any] | None:
        if self._label is None:
            return None
        if self._label in self._model_keys:
            return self._labels[self._model_keys[self._label]]
        texts = self._table.texts(self._label)
        if self._label in names:  # spelt as the number is, so that the spec gives the same label
            numbers = self._table.numbers(self._label).tolist()
            texts = np.array([f"{x:.15g}" if x == x else "" for x in numbers], object)
        if (blank := texts == "").any():
            problem = "the label is missing; fill it in, or drop the row"
            raise self._refusal(self._label, problem, int(np.argmax(blank)))
        return texts
