"""A fitted model to bytes and back.

An artifact is one safetensors file. Its metadata entry `d2fm` is JSON: the `format_version`, a
`manifest` of all that is not an array, and a SHA-256 `checksum` of the manifest and the arrays.
Format 1 has no blocks or log-likelihoods, and for combinations has one `equation` of the target.
Format 2 lacks `indicator_shares`, `projects_months`, `widens_bands`, `early` and `skips_defects`.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import safetensors.numpy
from pydantic import TypeAdapter, ValidationError
from safetensors import SafetensorError

from model.arrays import QUARTER_WEIGHTS, Floats
from model.data.variables import Variable
from model.ensemble.aggregation import aggregation_of
from model.ensemble.combination import Combination, Method
from model.ensemble.equation import Equation
from model.ensemble.fitted import FittedModel, Folds, Member, TrainingReport, Validation
from model.errors import ArtifactError, NewerFormatError
from model.statespace.decoder import Activation, NonlinearDecoder
from model.statespace.state_space import StateSpace

FORMAT_VERSION = 3
_SYSTEM_ARRAYS = ("loadings", "transition", "shock_cov", "persistence", "noise_var")
_COMBINATION_ARRAYS = (
    "constants",
    "on_factors",
    "inputs",
    "on_inputs",
    "fixed",
    "residual_cov",
    "learned",
)


@dataclass(frozen=True)
class _Manifest:
    variables: tuple[Variable, ...]
    target: str
    start: int
    weights: list[float]
    activations: list[Activation | None]  # of the members that have a nonlinear decoder
    indicator_mean: float
    indicator_scale: float
    report: TrainingReport
    validation: Validation | None
    folds: Folds | None = None
    blocks: list[tuple[str | None, ...]] | None = None
    methods: list[list[tuple[int, tuple[Method, ...]]]] | None = None  # by member and series
    reads_inexact: bool = False
    projects_months: bool = False
    widens_bands: bool = False
    skips_defects: bool = False
    deflators: tuple[tuple[int, int], ...] = ()
    early: tuple[int, ...] = ()


def dump(model: FittedModel) -> bytes:
    """The model as an artifact, with float64 arrays. The same model gives the same bytes."""
    arrays = {"mean": model.mean, "scale": model.scale}
    for number, member in enumerate(model.members):
        arrays[f"members.{number}.intercept"] = member.intercept
        for name in _SYSTEM_ARRAYS:
            arrays[f"members.{number}.{name}"] = getattr(member.system, name)
        if member.indicator_shares is not None:
            arrays[f"members.{number}.indicator_shares"] = member.indicator_shares
        if member.nonlinear:
            for depth, layer in enumerate(
                (*member.nonlinear.layers, member.nonlinear.readout, member.nonlinear.examples)
            ):
                arrays[f"members.{number}.curvature.{depth}"] = layer
        for place, combination in enumerate(member.combinations):
            for name in _COMBINATION_ARRAYS:
                if (array := getattr(combination, name)) is not None:
                    arrays[f"members.{number}.combinations.{place}.{name}"] = array
    arrays = {name: np.ascontiguousarray(array, dtype="<f8") for name, array in arrays.items()}
    manifest = _Manifest(
        variables=model.variables,
        target=model.target,
        start=model.start,
        weights=[member.weight for member in model.members],
        activations=[
            member.nonlinear.activation if member.nonlinear else None for member in model.members
        ],
        indicator_mean=model.indicator_mean,
        indicator_scale=model.indicator_scale,
        report=model.report,
        validation=model.validation,
        folds=model.folds,
        blocks=[member.blocks for member in model.members],
        methods=[[(x.series, x.methods) for x in member.combinations] for member in model.members],
        reads_inexact=model.reads_inexact,
        projects_months=model.projects_months,
        skips_defects=model.skips_defects,
        widens_bands=model.widens_bands,
        deflators=model.members[0].deflators,
        early=model.members[0].early,
    )
    text = json.dumps(asdict(manifest))
    header = {
        "format_version": FORMAT_VERSION,
        "checksum": _checksum(text, arrays),
        "manifest": text,
    }
    # One metadata entry, because safetensors writes several in no fixed order.
    return safetensors.numpy.save(arrays, metadata={"d2fm": json.dumps(header)})


def load(data: bytes) -> FittedModel:
    """The model that `dump` stored. Nothing is unpickled, and torch is not needed.

    Raises `ArtifactError` if the bytes are damaged, and `NewerFormatError` if of a later format.
    """
    text, arrays = _verified(data)
    try:
        manifest = TypeAdapter(_Manifest).validate_json(text)
    except ValidationError as error:
        raise ArtifactError(f"the artifact's manifest has {error.error_count()} faults") from error
    core = [variable for variable in manifest.variables if not variable.component]
    components = len(manifest.variables) - len(core)
    aggregation = aggregation_of(core).with_monthly(components)
    target = [variable.id for variable in manifest.variables].index(manifest.target)

    def combinations(number: int) -> Iterator[Combination]:
        if (key := f"members.{number}.equation") + ".constant" in arrays:
            on_factors = np.outer(arrays[f"{key}.on_factors"], QUARTER_WEIGHTS)
            fixed = Equation(
                arrays[f"{key}.constant"].item(), on_factors, arrays[f"{key}.on_values"]
            )
            yield Combination.of(target, {Method.FIXED: fixed}, {Method.FIXED: 1.0})
        for place, (series, methods) in enumerate(
            manifest.methods[number] if manifest.methods else ()
        ):
            key = f"members.{number}.combinations.{place}"
            parts: dict[str, Any] = {
                name: arrays.get(f"{key}.{name}") for name in _COMBINATION_ARRAYS
            }
            yield Combination(
                series, methods, **parts | {"inputs": parts["inputs"].astype(np.int64)}
            )

    def member(number: int, weight: float) -> Member:
        parts = {name: arrays[f"members.{number}.{name}"] for name in _SYSTEM_ARRAYS}
        system = StateSpace(**parts, aggregation=aggregation)
        intercept = arrays[f"members.{number}.intercept"]
        nonlinear = None
        if activation := manifest.activations[number]:
            prefix = f"members.{number}.curvature."
            depth = sum(name.startswith(prefix) for name in arrays)
            *layers, readout, examples = (arrays[f"{prefix}{layer}"] for layer in range(depth))
            nonlinear = NonlinearDecoder(tuple(layers), readout, activation, examples)
        return Member(
            system,
            intercept,
            weight,
            tuple(combinations(number)),
            nonlinear,
            blocks=manifest.blocks[number] if manifest.blocks else (),
            components=components,
            deflators=manifest.deflators,
            early=manifest.early,
            indicator_shares=arrays.get(f"members.{number}.indicator_shares"),
        )

    return FittedModel(
        variables=manifest.variables,
        target=manifest.target,
        start=manifest.start,
        mean=arrays["mean"],
        scale=arrays["scale"],
        members=tuple(member(*entry) for entry in enumerate(manifest.weights)),
        indicator_mean=manifest.indicator_mean,
        indicator_scale=manifest.indicator_scale,
        report=manifest.report,
        validation=manifest.validation,
        folds=manifest.folds,
        reads_inexact=manifest.reads_inexact,
        projects_months=manifest.projects_months,
        skips_defects=manifest.skips_defects,
        widens_bands=manifest.widens_bands,
    )


def check_version(version: object) -> None:
    """Raise `NewerFormatError` if this is the number of a later format."""
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise NewerFormatError(
            f"the artifact has format version {version} and this d2fm reads {FORMAT_VERSION}; "
            "upgrade d2fm"
        )


def _verified(data: bytes) -> tuple[str, dict[str, Floats]]:
    """The manifest and the arrays, if they are whole and of a known format."""
    try:
        length = int.from_bytes(data[:8], "little")
        header = json.loads(json.loads(data[8 : 8 + length])["__metadata__"]["d2fm"])
        check_version(version := header["format_version"])  # first, as all else may have changed
        checksum, text = header["checksum"], header["manifest"]
        arrays = safetensors.numpy.load(data)
    except NewerFormatError:
        raise
    except (SafetensorError, ValueError, KeyError, TypeError) as error:
        raise ArtifactError(f"not a d2fm model artifact ({error})") from error
    if version not in (*range(1, FORMAT_VERSION), FORMAT_VERSION):
        raise ArtifactError(f"the artifact is corrupt: there is no format version {version}")
    if checksum != _checksum(text, arrays):
        raise ArtifactError("the artifact is corrupt: its checksum does not match")
    return text, arrays


def _checksum(manifest: str, arrays: Mapping[str, Floats]) -> str:
    digest = hashlib.sha256(manifest.encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name}{array.dtype.str}{array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()
