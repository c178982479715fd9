"""Describe the public interface as plain data, and find what a later one has broken."""

import inspect
import io
import re
from contextlib import redirect_stdout, suppress
from importlib import import_module
from pathlib import Path

import yaml
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.cli.main import main

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = "gnuradio.gnss_integrity"


def arguments(function):
    """As Python writes them, without annotations. Those that take any name are *args, **kwargs."""
    written = []
    for each in inspect.signature(function).parameters.values():
        if each.kind == each.VAR_POSITIONAL:
            written.append("*args")
        elif each.kind == each.VAR_KEYWORD:
            written.append("**kwargs")
        elif each.name != "self":
            if each.kind == each.KEYWORD_ONLY and not {"*", "*args"} & {*written}:
                written.append("*")
            default = "<function>" if callable(each.default) else repr(each.default)
            written.append(each.name if each.default is each.empty else f"{each.name}={default}")
    return {"arguments": written}


def _by_kind(written):
    """The arguments that can be given by position, and those that can be given by name."""
    end = next((n for n, each in enumerate(written) if each.startswith("*")), len(written))
    return written[:end], [each for each in written if each != "*"]


def _broken_arguments(old, new):
    def kept(before, now):
        return before in (now, now.partition("=")[0])

    (old_positional, old_named), (new_positional, new_named) = _by_kind(old), _by_kind(new)
    for index, each in enumerate(old_positional):
        if index >= len(new_positional) or not kept(each, new_positional[index]):
            yield f"{each} is no longer argument {index + 1}"
    for each in old_named[len(old_positional) :]:
        if not any(kept(each, now) for now in new_named):
            yield f"{each} is gone or has another default"
    for each in new_named:
        if each.isidentifier() and each not in old_named:
            yield f"{each} is now required"


def broken(old, new, path=""):
    """A line for each part of `old` that `new` does not keep. Additions are no break."""
    if path.endswith("/arguments"):
        return [f"{path}: {line}" for line in _broken_arguments(old, new)]
    if isinstance(old, dict) and isinstance(new, dict):
        gone = [f"{path}/{key} is gone" for key in old if key not in new]
        kept = [key for key in old if key in new]
        return gone + [line for key in kept for line in broken(old[key], new[key], f"{path}/{key}")]
    if isinstance(old, list) and isinstance(new, list):
        return [f"{path}: {each} is gone" for each in old if each not in new]
    return [] if old == new else [f"{path} was {old!r}, and is {new!r}"]


def _members(instance):
    """Its attributes and methods, without those that GNU Radio's classes bring."""
    theirs = [kind for kind in type(instance).__mro__ if not kind.__module__.startswith(PACKAGE)]
    names = {name for name in dir(instance) if not name.startswith("_")}
    values = {name: getattr(instance, name) for name in sorted(names.difference(*map(dir, theirs)))}
    return {
        name: arguments(value) if inspect.ismethod(value) else "attribute"
        for name, value in values.items()
    }


def _objects():
    scene = gi.load_scene("scenes/every_key.toml")
    calibration = gi.load_calibration("calibration.json")
    Path("zeros.bin").write_bytes(bytes(4000))
    objects = {
        "Receiver": gi.Receiver(4e6),
        "Receiver.signal": gi.Receiver(4e6).signal,
        "load_calibration()": calibration,
        "load_sky()": gi.load_sky("sky.csv"),
        "open_recording()": gi.open_recording("zeros.bin", format="ci16", sample_rate_hz=4e6),
        "load_scene()": scene,
        "load_scene().array": scene.array,
        "load_scene().front_end": scene.front_end,
    }
    tables = "satellites echoes spoofers jammers evil_waveforms accelerations turns"
    return objects | {f"load_scene().{name}[]": getattr(scene, name)[0] for name in tables.split()}


def _blocks():
    """One of each block that needs no radio, screen or socket."""
    receiver = gi.Receiver(20e6, antennas=2)
    plain = """array_glrt conditioner correlator_bank direction_change integrity_monitor power
        rank_one sam shape_residual sphericity sqm2b sqm_ratio"""
    recording = gi.open_recording("zeros.bin", format="ci16", sample_rate_hz=4e6)
    return {name: getattr(gi, name)(receiver) for name in plain.split()} | {
        "cusum": gi.cusum(5),
        "recording_source": gi.recording_source(recording),
        "satellite_probe": gi.satellite_probe(receiver, 12),
        "scene_source": gi.scene_source("scenes/small.toml"),
        "verdict": gi.verdict(receiver, 1),
    }


def _block_members():
    instances = {name: _members(block) for name, block in _blocks().items()}
    for name in gi.__all__:
        kind = getattr(gi, name)
        if inspect.isclass(kind) and name.islower() and name not in instances:
            methods = inspect.getmembers(kind, inspect.isfunction)
            instances[name] = {
                method: arguments(function)
                for method, function in methods
                if function.__module__.startswith(PACKAGE) and not method.startswith("_")
            }
    return dict(sorted(instances.items()))


def _fields(dtype):
    return {
        name: _fields(base) if (base := dtype[name].base).names else f"{base} {dtype[name].shape}"
        for name in dtype.names
    }


def _help(*words):
    with redirect_stdout(io.StringIO()) as text, suppress(SystemExit):
        main([*words, "--help"])
    return text.getvalue()


def _flags(command):
    """Each flag, followed by VALUE if it takes one."""
    headings = re.findall(r"^  (-\S.*?)(?:  |$)", _help(*command), re.MULTILINE)
    return sorted(
        flag + (" VALUE" if re.search(r"[^,] ", heading) else "")
        for heading in headings
        for flag in re.findall(r"(?:^|, )(--?[\w-]+)", heading)
    )


def _ports(ports):
    """Companion connects message ports by their id, and streams by their place."""

    def literal(value):
        return "variable" if "${" in str(value) else value

    streams = [port for port in ports if port.get("domain") != "message"]
    return [f"message {port['id']}" for port in ports if port not in streams] + [
        f"stream {place}: {literal(port['dtype'])}, count {literal(port.get('multiplicity', 1))}"
        for place, port in enumerate(streams)
    ]


def _grc_parameter(parameter):
    options = [str(option) for option in parameter.get("options", [])]
    default = str(parameter.get("default", options[0] if options else ""))
    return {"default": default} | ({"options": options} if options else {})


def _grc_blocks():
    blocks = [yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/**/*.block.yml"))]
    return {
        block["id"]: {
            "parameters": {each["id"]: _grc_parameter(each) for each in block["parameters"]},
            "inputs": _ports(block.get("inputs", [])),
            "outputs": _ports(block.get("outputs", [])),
        }
        for block in blocks
    }


def _declarations(header):
    """The declarations of a header, each after the name of the type that holds it."""
    code = re.sub(
        r"/\*.*?\*/|//[^\n]*|^#[^\n]*|public:", "", header, flags=re.DOTALL | re.MULTILINE
    )
    code = re.sub(r"\{ return [^}]*\}", ";", code)
    scopes, found = [], []
    for text, end in re.findall(r"([^;{}]*)([;{}])", code):
        text = " ".join(text.split())
        items = text.split(",") if scopes and scopes[-1].startswith("enum") else [text]
        if end == "{":
            scopes.append(text)
            continue
        found += [f"{scopes[-1]} {{ {item.strip()} }}" for item in items if item.strip()]
        if end == "}":
            scopes.pop()
    return found


def _imported(imports):
    values = {
        f"{path}.{name}": getattr(import_module(f"{PACKAGE}.{path}"), name)
        for path, names in imports.items()
        for name in names
    }
    return {name: arguments(it) if callable(it) else "value" for name, it in values.items()}


def describe(imports):
    """Today's interface. The current folder must hold a release's files."""
    receiver = gi.Receiver(4e6, antennas=2)
    public = {name: getattr(gi, name) for name in gi.__all__}
    commands = re.findall(r"^    ([a-z][\w-]*)(?:  |$)", _help(), re.MULTILINE)
    return {
        "names": {
            name: "exception" if name.endswith("Error") else arguments(value)
            for name, value in public.items()
            if callable(value)
        },
        "subpackage names": _imported(imports),
        "objects": {name: _members(value) for name, value in _objects().items()},
        "blocks": _block_members(),
        "items": {
            name: _fields(public[name](receiver)) for name in ("frame_dtype", "status_dtype")
        },
        "flags": {"gnss-integrity": _flags([])} | {name: _flags([name]) for name in commands},
        "grc": _grc_blocks(),
        "headers": {
            str(path.relative_to(ROOT / "include")): _declarations(path.read_text())
            for path in sorted(ROOT.glob("include/**/*.h"))
        },
    }
